// What the bidding grid gains from JavaScript. Only the server reads numbers and knows the rules.

import { letterOf } from "./local.js";

const REVIEW_DELAY_MS = 250;

const form = document.querySelector(".desk");
const table = form.querySelector(".sheet:not(.blocks) table");
const blocks = form.querySelector(".blocks tbody");
const panel = document.querySelector("#review");
const maxColumns = Number(form.dataset.maxColumns);
const tools = Object.fromEntries([...form.querySelectorAll("[data-tool]")].map((tool) => [tool.dataset.tool, tool]));

// Row 0 holds the prices, and row n interval n.
const cellAt = (row, column) => document.getElementById(`cell-${row}-${column}`);
const cellsOf = (row) => [...table.rows[row].querySelectorAll("input")];
const placeOf = (element) => element.id?.match(/^cell-(\d+)-(\d+)$/)?.slice(1).map(Number);

let currentRow = 1;

// The review: mistakes, costs, curves and the limit left.

function showCurrentRow() {
  form.querySelectorAll(".current").forEach((element) => element.classList.remove("current"));
  table.rows[currentRow].classList.add("current");
  panel.querySelector(".curves").classList.add("follows");
  panel.querySelector(`#curve-${currentRow}`)?.classList.add("current");
}

function applyReview() {
  for (const cell of form.querySelectorAll(".sheet [aria-invalid]")) {
    cell.ariaInvalid = null;
    cell.removeAttribute("title");
  }
  for (const link of panel.querySelectorAll("[data-cell]")) {
    Object.assign(document.getElementById(link.dataset.cell) ?? {}, { ariaInvalid: "true", title: link.textContent });
  }
  if (!table) return;
  for (const row of table.tBodies[0].rows) {
    row.lastElementChild.textContent = panel.querySelector(`#curve-${row.rowIndex}`)?.dataset.cost ?? "";
  }
  showCurrentRow();
}

let timer;
let reviews = 0;

async function review() {
  const number = ++reviews;
  const typed = [...new FormData(form)].filter(([name]) => /^(csrf_token|price|points|q\d+|block_\w+)$/.test(name));
  const html = await fetch(form.dataset.review, { method: "POST", body: new URLSearchParams(typed), redirect: "error" })
    .then((answer) => (answer.ok ? answer.text() : null))
    .catch(() => null);
  if (number !== reviews) return; // a later one is on its way
  document.querySelector("#no-review").hidden = html !== null;
  if (html === null) return;
  panel.innerHTML = html;
  applyReview();
}

function changed() {
  form.toggleAttribute("data-changed", true);
  clearTimeout(timer);
  timer = setTimeout(review, REVIEW_DELAY_MS);
}

// Changing cells. Whatever changes many at once can be undone.

function widen(columns) {
  for (let column = cellsOf(0).length; column < Math.min(columns, maxColumns + 1); column++) {
    for (const row of table.rows) {
      const added = row.lastElementChild.previousElementSibling.cloneNode(true);
      const cell = added.querySelector("input");
      Object.assign(cell, { id: `cell-${row.rowIndex}-${column}`, value: "", defaultValue: "", title: "", ariaInvalid: null });
      cell.ariaLabel = cell.ariaLabel.replace(/\d+$/, column + 1);
      row.lastElementChild.before(added);
    }
  }
}

function set(cell, text) {
  cell.value = cell.defaultValue = text; // the attribute colours a sale
}

// A paste or a copy that went through the server comes back with the grid as it was before.
const earlier = form.dataset.before ? [JSON.parse(form.dataset.before)] : [];
let typedSince = false; // then Ctrl+Z belongs to the cell

function change(edit) {
  earlier.push([...table.rows].map((row) => cellsOf(row.rowIndex).map((cell) => cell.value)));
  edit();
  tools.undo.disabled = typedSince = false;
  changed();
}

function undo() {
  widen(Math.max(...earlier.at(-1).map((texts) => texts.length)));
  earlier.pop().forEach((texts, row) => cellsOf(row).forEach((cell, column) => set(cell, texts[column] ?? "")));
  tools.undo.disabled = !earlier.length;
  changed();
}

function copyRow(from, to) {
  const texts = cellsOf(from).map((cell) => cell.value);
  cellsOf(to).forEach((cell, column) => set(cell, texts[column]));
}

const TOOLS = {
  fill: () => change(() => { for (let row = currentRow + 1; row < table.rows.length; row++) copyRow(currentRow, row); }),
  clear: () => change(() => table.tBodies[0].querySelectorAll("input").forEach((cell) => set(cell, ""))),
  undo,
};

function onInput({ target }) {
  target.defaultValue = target.value;
  typedSince = true;
  if (target.value) widen(placeOf(target)[1] + 2);
  changed();
}

function onKey(event) {
  const [target, key] = [event.target, letterOf(event)];
  if (!placeOf(target)) return;
  const [row, column] = placeOf(target);
  const isWhole = target.selectionStart === 0 && target.selectionEnd === target.value.length;
  const command = event.ctrlKey || event.metaKey;
  if (command && (key === "d" || (key === "z" && earlier.length && !typedSince))) {
    event.preventDefault();
    if (key === "z") undo();
    else if (row > 1) change(() => copyRow(row - 1, row));
    return;
  }
  const last = table.rows.length - 1;
  const next = {
    ArrowUp: [command ? Math.min(row, 1) : row - 1, column],
    ArrowDown: [command ? last : row + 1, column],
    Enter: [row + (event.shiftKey ? -1 : 1), column],
    ArrowLeft: !event.shiftKey && (isWhole || target.selectionEnd === 0) && [row, column - 1],
    ArrowRight: !event.shiftKey && (isWhole || target.selectionStart === target.value.length) && [row, column + 1],
  }[key];
  if (!next || event.altKey) return;
  event.preventDefault();
  cellAt(...next)?.focus();
  cellAt(...next)?.select();
}

function load(text) {
  form.elements.text.value = text;
  form.elements.file.value = "";
  form.querySelector("[value=load]").click();
}

function onPaste(event) {
  const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
  if (!placeOf(event.target) || !/[\t\n;]/.test(text)) return;
  event.preventDefault();
  const [row, column] = placeOf(event.target);
  const block = text.split(/\r?\n/).map((line) => line.split(/[\t;]/).map((cell) => cell.trim()));
  const width = Math.max(...block.map((line) => line.length));
  const intervals = table.tBodies[0].rows.length;
  const isNumbered = width > 1 && block.length >= intervals && block.slice(-intervals).every((line, n) => line[0] === String(n + 1));
  const hasHeadings = /[\p{L}:]/u.test([...block[0], ...block.map((line) => line[0])].join(""));
  const fits = row + block.length <= table.rows.length && column + width <= maxColumns;
  // A sheet with headings, or one that does not fit, goes to the server, which can explain itself.
  if (hasHeadings || isNumbered || !fits || (width === 1 && /,.*,/.test(text))) {
    return load(text);
  }
  change(() => {
    widen(column + width + 1);
    block.forEach((line, down) => line.forEach((cell, across) => set(cellAt(row + down, column + across), cell)));
  });
}

function onFocus({ target }) {
  const row = placeOf(target)?.[0] ?? target.closest("tr")?.rowIndex;
  if (row) {
    currentRow = row;
    showCurrentRow();
  }
}

// The rows of blocks. There is always an empty one at the end.

const blockCells = (row) => [...row.querySelectorAll("input")];

function addBlockRow() {
  const row = blocks.appendChild(blocks.lastElementChild.cloneNode(true));
  row.cells[0].textContent = blocks.rows.length;
  for (const each of row.querySelectorAll("input, button")) {
    each.ariaLabel = each.ariaLabel.replace(/\d+/, blocks.rows.length);
    if (each.id) each.id = each.id.replace(/\d+/, blocks.rows.length);
  }
  blockCells(row).forEach((cell) => set(cell, ""));
  return row;
}

function blocksChanged() {
  if (blockCells(blocks.lastElementChild).some((cell) => cell.value)) addBlockRow();
  changed();
}

function onBlockPaste(event) {
  const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
  if (!event.target.matches("input") || !/[\t\n;]/.test(text)) return;
  event.preventDefault();
  let row = event.target.closest("tr");
  const column = blockCells(row).indexOf(event.target);
  const room = blockCells(row).length - column;
  const lines = text.split(/\r?\n/).map((line) => line.split(/[\t;]/).map((cell) => cell.trim()));
  const hasHeadings = !column && lines.length > 1 && !/\d/.test(lines[0].join(""));
  if (hasHeadings || lines.some((line) => line.length > room)) return load(text);
  for (const [number, line] of lines.entries()) {
    if (number) row = row.nextElementSibling ?? addBlockRow();
    line.forEach((cell, across) => set(blockCells(row)[column + across], cell));
  }
  blocksChanged();
}

if (blocks) {
  blocks.addEventListener("input", blocksChanged);
  blocks.addEventListener("paste", onBlockPaste);
  blocks.querySelectorAll("[data-empties-row]").forEach((button) => { button.hidden = false; });
  blocks.addEventListener("click", ({ target }) => {
    if (!target.matches("[data-empties-row]")) return;
    blockCells(target.closest("tr")).forEach((cell) => set(cell, ""));
    changed();
  });
}

if (table) {
  tools.undo.disabled = !earlier.length;
  for (const [type, listener] of Object.entries({ input: onInput, keydown: onKey, paste: onPaste, focusin: onFocus })) {
    table.addEventListener(type, listener);
  }
  table.addEventListener("click", (event) => {
    if (!event.target.closest("a")) return;
    event.preventDefault();
    cellAt(event.target.closest("tr").rowIndex, 0).focus();
  });
  for (const [name, tool] of Object.entries(tools)) {
    tool.hidden = false;
    tool.addEventListener("click", TOOLS[name]);
  }
  showCurrentRow();
} else {
  form.elements.points.addEventListener("input", changed);
}
form.querySelector("[data-without-script]").hidden = true;

let sending = false;
form.addEventListener("submit", () => { sending = true; });
addEventListener("beforeunload", (event) => {
  if (form.hasAttribute("data-changed") && !sending) event.preventDefault();
});
