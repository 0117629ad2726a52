// The bid grid of a daily or intraday auction: moving by keyboard, copying down, and pasting.

import { letterOf } from "./local.js";

const grid = document.querySelector("[data-hours]");
const cells = [...(grid?.tBodies[0].rows ?? [])].map((row) => [...row.querySelectorAll("input")]);

function placeOf(cell) {
  const row = cells.findIndex((each) => each.includes(cell));
  return [row, cells[row].indexOf(cell)];
}

const changed = (cell) => cell.dispatchEvent(new Event("input", { bubbles: true }));

grid?.addEventListener("keydown", (event) => {
  const [row, column] = placeOf(event.target);
  if (letterOf(event) === "d" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    cells.slice(row).forEach((below) => { below[column].value = event.target.value; });
    changed(event.target);
    return;
  }
  const moves = {
    ArrowUp: [row - 1, column],
    ArrowDown: [row + 1, column],
    Enter: column % 2 ? [row + 1, column - 1] : [row, column + 1], // MW, price, the next hour's MW
  };
  if (event.key in moves) {
    event.preventDefault();
    const [toRow, toColumn] = moves[event.key];
    cells[toRow]?.[toColumn].focus();
    cells[toRow]?.[toColumn].select();
  }
});

// Empty lines count, so that no bid slips into another hour. What does not fit is not pasted.
grid?.addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
  if (!/[\t\n;]/.test(text)) return;
  event.preventDefault();
  const block = text.split(/\r?\n/).map((line) => line.split(/[\t;]/));
  if (/\p{L}/u.test(text)) {
    const reader = grid.closest("form").querySelector("[data-reads-paste]");
    reader.form.elements.text.value = text; // for the server's table reader, which explains itself
    reader.click();
    return;
  }
  const [row, column] = placeOf(event.target);
  const fits = block.every((values, down) => values.every((value, across) => !value.trim() || cells[row + down]?.[column + across]));
  document.querySelector("#pasted").textContent = fits ? grid.dataset.pasted : grid.dataset.tooLarge;
  if (!fits) return;
  block.forEach((values, down) => values.forEach((value, across) => {
    const cell = cells[row + down]?.[column + across];
    if (cell) cell.value = value.trim();
  }));
  changed(event.target);
});
