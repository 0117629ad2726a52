// A calendar beside each field for a day, and the usual spans beside a filter. Days can still be typed.

import { today } from "./clock.js";
import { DAY, inPattern } from "./local.js";

const words = document.getElementById("dates");
const iso = (year, month, day) => new Date(Date.UTC(year, month - 1, day)).toISOString().slice(0, 10);

const SPANS = {
  yesterday: (year, month, day) => [iso(year, month, day - 1), iso(year, month, day - 1)],
  thisMonth: (year, month) => [iso(year, month, 1), iso(year, month + 1, 0)],
  lastMonth: (year, month) => [iso(year, month - 1, 1), iso(year, month, 0)],
  thisYear: (year) => [iso(year, 1, 1), iso(year, 12, 31)],
};

function put(field, day) {
  field.value = day && inPattern(DAY, day);
  field.dispatchEvent(new Event("input", { bubbles: true }));
}

function typedDay(field) {
  const parts = field.value.match(/\d+/g) ?? [];
  if (parts.length !== 3) return "";
  return (parts[0].length === 4 ? parts : parts.reverse()).map((part) => part.padStart(2, "0")).join("-");
}

function addCalendar(field) {
  const calendar = Object.assign(document.createElement("input"), { type: "date", tabIndex: -1, ariaLabel: words.dataset.calendar });
  const both = Object.assign(document.createElement("span"), { className: "dated" });
  const hadFocus = document.activeElement === field;
  field.replaceWith(both);
  both.append(field, calendar);
  if (hadFocus) field.focus();
  // Choosing the day that a calendar holds is no change, so it never holds another than the field.
  // An empty one opens at the browser's month, which need not be that of a demo's clock.
  calendar.addEventListener("pointerdown", () => {
    if (!field.value && today().slice(0, 7) !== new Date().toISOString().slice(0, 7)) put(field, today());
    calendar.value = typedDay(field);
  });
  calendar.addEventListener("change", () => put(field, calendar.value));
}

function addSpans(form) {
  const ends = ["first", "last"].map((end) => form.querySelector(`[data-day]:is([name="${end}"], [name="${end}_day"])`));
  if (!ends.every(Boolean)) return;
  const spans = form.appendChild(words.content.firstElementChild.cloneNode(true));
  spans.addEventListener("click", ({ target }) => {
    if (!target.value) return;
    SPANS[target.value](...today().split("-").map(Number)).forEach((day, end) => put(ends[end], day));
    form.requestSubmit();
  });
}

document.querySelectorAll("form.filters").forEach(addSpans);
document.querySelectorAll(".field > [data-day]").forEach(addCalendar);
