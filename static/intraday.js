// The trading screen: keeps its panels fresh, fills the ticket, and takes keys.
// Nothing but Enter or the button ever sends an order, and no refresh touches the ticket.

import { poll } from "./contact.js";
import { MARK } from "./local.js";
import { morph } from "./morph.js";

const EVERY_MS = 1000;
const SLOWEST_MS = 10000;
const PAUSE_PER_WAIT = 5; // so that a slow server is asked less often
const SEND_PATIENCE_MS = 15000;
const PORTFOLIO = "intraday-portfolio";

const desk = document.querySelector(".desk");
const ticket = document.getElementById("ticket"); // missing for those who only watch
const fields = ticket?.elements;
const entering = ticket?.action;
const chosen = { day: desk.dataset.day, interval: desk.dataset.interval };
const parametersOf = (url) => Object.fromEntries(new URL(url, location).searchParams);
const chosenRow = () => document.getElementById(`row-${chosen.day}-${chosen.interval}`);

if (ticket) fields.valid_until.placeholder = desk.dataset.clock;

// In the address, for a reload, and in the link to the basket, which starts with the same day and portfolio.
function keepChoice() {
  const query = `?${new URLSearchParams(chosen)}`;
  history.replaceState(null, "", query);
  if (ticket) document.getElementById("basket-link").search = query;
}

// The portfolio: that of the address or else the last one chosen, so that a reload keeps it

const portfolio = fields?.portfolio_id; // missing for a member with only one

function keepPortfolio() {
  chosen.portfolio_id = portfolio.value;
  localStorage.setItem(PORTFOLIO, portfolio.value);
  keepChoice();
}

if (portfolio) {
  const last = parametersOf(location).portfolio_id ?? localStorage.getItem(PORTFOLIO);
  if ([...portfolio.options].some((option) => option.value === last)) portfolio.value = last;
  keepPortfolio();
  portfolio.addEventListener("change", () => { keepPortfolio(); refresh(); });
}

// Refreshing

let latest = 0;
let timer;
let pause = EVERY_MS;

async function refresh() {
  clearTimeout(timer);
  const turn = ++latest;
  const { version } = document.getElementById("version").dataset;
  const asked = performance.now();
  const html = await poll(`${desk.dataset.panels}?${new URLSearchParams({ ...chosen, version })}`);
  if (turn !== latest) return; // another interval was chosen meanwhile
  if (html !== null) {
    const fresh = new DOMParser().parseFromString(html, "text/html");
    for (const part of fresh.querySelectorAll("body > [id], [data-cells] td")) {
      const old = document.getElementById(part.id); // missing for an interval that has closed
      if (old) morph(old, part);
    }
    // A row was only named, but we do not have it: the next answer must draw everything.
    if (desk.querySelector("[data-same]")) document.getElementById("version").dataset.version = "";
    desk.classList.remove("waiting");
  }
  const wanted = html === null ? 2 * pause : PAUSE_PER_WAIT * (performance.now() - asked);
  pause = Math.min(Math.max(wanted, EVERY_MS), SLOWEST_MS);
  timer = setTimeout(refresh, document.hidden ? SLOWEST_MS : pause);
}

document.addEventListener("visibilitychange", refresh);
refresh();

// Choosing an interval, and filling the ticket

function setChanging(url) {
  ticket.action = url ?? entering;
  ticket.classList.toggle("changing", Boolean(url));
  for (const part of ticket.querySelectorAll(".terms, .sides")) part.inert = Boolean(url);
}

// With `fingerprint`, the message is a question about the ticket, which its own button answers.
function tell(message = "", tone = "", wrong = [], fingerprint = "") {
  Object.assign(fields.meant, { value: fingerprint, hidden: !fingerprint });
  Object.assign(document.getElementById("answer"), { textContent: message, className: `answer ${tone}` });
  for (const field of fields) field.ariaInvalid = wrong.includes(field.name) ? "true" : null;
}

function clearTicket() {
  setChanging(null);
  for (const name of ["price", "quantity", "version", "peak", "step", "valid_until"]) fields[name].value = "";
  document.getElementById("field-length").value = 1; // `fields.length` is a count
  fields.type.value = "limit";
  if (fields.balancing) fields.balancing.checked = false;
}

function choose({ day, interval }) {
  if (day === chosen.day && interval === chosen.interval) return;
  chosenRow()?.removeAttribute("aria-current");
  Object.assign(chosen, { day, interval });
  const row = chosenRow();
  row?.setAttribute("aria-current", "true");
  row?.scrollIntoView({ block: "nearest" });
  for (const name of ["label", "date"]) {
    document.querySelector(`#chosen [data-${name}]`).textContent = row?.dataset[name] ?? "…";
  }
  if (ticket) {
    if (ticket.matches(".changing")) clearTicket();
    fields.price.value = ""; // it was meant for another interval
    fields.day.value = day;
    fields.interval.value = interval;
    tell();
  }
  keepChoice();
  document.getElementById("version").dataset.version = "";
  desk.classList.add("waiting");
  refresh();
}

function fill(url, changing = null) {
  const wanted = parametersOf(url);
  choose(wanted);
  setChanging(changing);
  tell();
  fields.side.value = wanted.side;
  fields.version.value = wanted.version ?? "";
  document.getElementById("field-length").value = wanted.length;
  for (const name of ["price", "quantity"]) fields[name].value = wanted[name].replace(".", MARK);
  (changing ? fields.price : fields.quantity).select();
}

desk.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  const row = event.target.closest("tr[data-label]");
  if (event.ctrlKey || event.metaKey) return;
  if (link?.dataset.take) fill(link.href);
  else if (link?.dataset.change) fill(link.dataset.change, link.href);
  else if (row) choose(parametersOf(row.querySelector("[data-choose]").href));
  else return;
  event.preventDefault();
});

// Sending

async function send(form, url, submitter) {
  form.ariaBusy = "true";
  const body = new URLSearchParams(new FormData(form));
  if (submitter === fields.meant) body.set("meant", submitter.value);
  try {
    const response = await fetch(url, {
      method: "POST",
      body,
      headers: { "HX-Request": "true" },
      redirect: "error",
      signal: AbortSignal.timeout(SEND_PATIENCE_MS),
    });
    const answer = await response.json();
    if (form === ticket && answer.reference) fields.reference.value = answer.reference;
    if (form === ticket && response.ok) clearTicket();
    tell(answer.message, answer.tone, answer.fields, answer.meant);
    if (answer.fields?.length) ticket.querySelector("[aria-invalid]")?.focus();
  } catch {
    tell(desk.dataset.unknown, "bad");
  }
  form.ariaBusy = null;
  refresh();
}

desk.addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  event.preventDefault();
  event.stopPropagation();
  if (form === ticket && form.ariaBusy) return; // a cancellation never waits
  send(form, submitter?.getAttribute("formaction") ?? form.action, submitter);
});

// A question is about the ticket as it was sent.
ticket?.addEventListener("input", () => { if (fields.meant.value) tell(); });

// Keys

function move(rows) {
  const all = [...desk.querySelectorAll("tr[data-label]")];
  const row = all[all.indexOf(chosenRow()) + rows];
  if (row) choose(parametersOf(row.querySelector("[data-choose]").href));
}

function takeSide(side) {
  const best = chosenRow()?.querySelector(`[data-take="${side}"]`);
  if (best && !fields.price.value && !fields.quantity.value) return fill(best.href);
  if (ticket.matches(".changing")) return;
  if (fields.meant.value) tell();
  fields.side.value = side;
  if (best && !fields.price.value) fields.price.value = parametersOf(best.href).price.replace(".", MARK);
  fields.quantity.select();
}

document.addEventListener("keydown", (event) => {
  const { target, code } = event; // by place, so that a Cyrillic keyboard works alike
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && fields?.meant.value) {
    event.preventDefault();
    return ticket.requestSubmit(fields.meant);
  }
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (code !== "Escape" && target.matches("select, #field-valid_until")) return;
  // On the side's buttons, a browser would let every arrow turn a sale into a purchase.
  if (target.matches("[type=radio]") && code.startsWith("Arrow")) event.preventDefault();
  const action = {
    ArrowUp: () => move(-1),
    ArrowDown: () => move(1),
    ...(ticket && {
      KeyB: () => takeSide("buy"),
      KeyS: () => takeSide("sell"),
      Escape: () => { clearTicket(); tell(); },
    }),
  }[code];
  if (action) {
    event.preventDefault();
    action();
  }
});
