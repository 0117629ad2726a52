// What forms gain from JavaScript. Each of them also works without it.

const MAX_UPLOAD_BYTES = 20 * 1024 ** 2;
const MAX_INLINE_BYTES = 1024 ** 2;
const MAX_PASTED_ROWS = 2000;

document.querySelector("[data-focus]")?.focus();

// Grids: move by keyboard, paste a block of cells, and always have an empty row at the end.

const cellsOf = (row) => [...row.querySelectorAll("input, select")];

function addRow(grid) {
  const body = grid.tBodies[0];
  const place = body.rows.length;
  const row = body.rows[place - 1].cloneNode(true);
  row.cells[0].textContent = place + 1;
  row.querySelectorAll(".problem").forEach((problem) => problem.remove());
  for (const cell of cellsOf(row)) {
    cell.name = cell.name.replace(/\.\d+\.(?=[^.]+$)/, `.${place}.`);
    cell.id = `field-${cell.name}`;
    cell.value = "";
    cell.ariaLabel = cell.ariaLabel.replace(/\d+$/, place + 1);
    cell.ariaInvalid = null;
    cell.removeAttribute("aria-describedby");
  }
  return body.appendChild(row);
}

function placeOf(cell) {
  const grid = cell.closest?.("[data-grid]");
  const row = grid && cell.closest("tr");
  return grid && { grid, row, column: cellsOf(row).indexOf(cell) };
}

document.addEventListener("input", ({ target }) => {
  const grid = placeOf(target)?.grid;
  if (grid && !("fixed" in grid.dataset) && cellsOf(grid.tBodies[0].lastElementChild).some((cell) => cell.value)) addRow(grid);
});

document.addEventListener("keydown", (event) => {
  const place = placeOf(event.target);
  if (!place || event.target.tagName !== "INPUT") return;
  const { row, column } = place;
  const below = row.nextElementSibling ? cellsOf(row.nextElementSibling) : [];
  const moves = {
    ArrowUp: row.previousElementSibling && cellsOf(row.previousElementSibling)[column],
    ArrowDown: below[column],
    Enter: cellsOf(row)[column + 1] ?? below[0],
  };
  if (event.key in moves) {
    event.preventDefault();
    moves[event.key]?.focus();
    moves[event.key]?.select?.();
  }
});

function rowsOf(text, room) {
  const rows = text.replace(/[\r\n]+$/, "").split(/\r?\n/).map((line) => line.split(/[\t;]/));
  // Cells beyond the grid stay in its last one, to be refused rather than lost.
  const fitted = (cells) => [...cells.slice(0, room - 1), cells.slice(room - 1).join(" ; ").replace(/( ; )+$/, "")];
  return rows.map((cells) => (cells.length > room ? fitted(cells) : cells));
}

function put(cell, value) {
  if (!cell.readOnly) cell.value = value;
}

function tell(grid, message) {
  const line = grid.closest(".scroll")?.nextElementSibling;
  if (line?.ariaLive) line.textContent = message;
}

// From the first cell, whole rows replace everything. Any other paste changes only the cells that
// it covers, and its empty lines count, so that no price slips onto another row's MW.
document.addEventListener("paste", (event) => {
  const place = placeOf(event.target);
  const text = event.clipboardData.getData("text");
  if (!place || !/[\t\n;]/.test(text.trimEnd())) return;
  event.preventDefault();
  const { grid, column } = place;
  const width = cellsOf(place.row).length;
  const rows = rowsOf(text, width - column);
  const most = "fixed" in grid.dataset ? grid.tBodies[0].rows.length - place.row.sectionRowIndex : MAX_PASTED_ROWS;
  const atStart = !place.row.previousElementSibling && !column;
  const reader = grid.closest("form").querySelector("[data-reads-paste]");
  const hasHeadings = rows.some((cells) => /\p{L}|;/u.test(cells.join("")));
  if (reader && atStart && (hasHeadings || rows.length > most)) {
    reader.form.elements.text.value = text; // for the server's table reader, which explains itself
    reader.click();
    return;
  }
  if (rows.length > most) return tell(grid, grid.dataset.tooMany);
  const replaces = atStart && rows.some((cells) => cells.length === width);
  if (replaces) cellsOf(grid).forEach((cell) => put(cell, ""));
  let { row } = place;
  for (const [number, values] of rows.entries()) {
    if (number) row = row.nextElementSibling ?? addRow(grid);
    values.forEach((value, n) => put(cellsOf(row)[column + n], value.trim()));
  }
  tell(grid, replaces ? grid.dataset.replaced : grid.dataset.merged);
  event.target.dispatchEvent(new Event("input", { bubbles: true }));
});

// A figure worked out from what is typed must not stay when it could not be worked out again.
for (const failure of ["htmx:responseError", "htmx:sendError"]) {
  document.addEventListener(failure, ({ detail }) => {
    if (detail.target?.ariaLive) detail.target.textContent = document.body.dataset.stale;
  });
}

// Uploads: a large file goes straight to storage, and the form names its ticket.

async function sendAhead(input) {
  const [file] = input.files;
  const request = new URLSearchParams({ csrf_token: input.form.elements.csrf_token.value });
  const { ticket, url, fields } = await (await fetch("/uploads/ticket", { method: "POST", body: request })).json();
  const body = new FormData();
  Object.entries({ ...fields, file }).forEach(([name, value]) => body.append(name, value));
  const target = fields.key ? url : new URL(url).pathname; // the portal may be known by another name
  if (!(await fetch(target, { method: "POST", body })).ok) throw new Error("refused");
  for (const [part, value] of Object.entries({ ticket, name: file.name })) {
    input.after(Object.assign(document.createElement("input"), { type: "hidden", name: `${input.name}.${part}`, value }));
  }
  input.value = "";
}

function complain(input, textContent) {
  input.parentElement.querySelector(".problem")?.remove();
  input.after(Object.assign(document.createElement("p"), { className: "problem", role: "alert", textContent }));
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.method !== "post" || form.hasAttribute("hx-post")) return;
  if (form.ariaBusy === "true") return event.preventDefault(); // a double click sends once
  const input = [...form.querySelectorAll("[type=file]")].find((each) => each.files[0]?.size > MAX_INLINE_BYTES);
  if (input?.files[0].size > MAX_UPLOAD_BYTES) {
    event.preventDefault();
    return complain(input, input.dataset.tooLarge);
  }
  form.ariaBusy = "true";
  if (!input) return setTimeout(() => { form.ariaBusy = null; }, 2000);
  event.preventDefault();
  const sent = await sendAhead(input).then(() => true, () => complain(input, input.dataset.failed));
  form.ariaBusy = null;
  if (sent) form.requestSubmit(event.submitter);
});

// Back fetches a form anew and fills in what was typed. With a new ticket it would act twice,
// so it gets the one with which it was sent. A secret form is not filled in, and leaves no trace.

const TICKETS = 'form:not([action], [autocomplete="off"]) [name=form_ticket]';
const SENT_TICKET = `ticket ${location.pathname}${location.search}`;

document.addEventListener("submit", ({ target }) => {
  const ticket = target.querySelector(TICKETS);
  if (ticket) sessionStorage.setItem(SENT_TICKET, ticket.value);
});

if (performance.getEntriesByType("navigation")[0]?.type === "back_forward") {
  for (const ticket of document.querySelectorAll(TICKETS)) ticket.value = sessionStorage.getItem(SENT_TICKET) ?? ticket.value;
}
