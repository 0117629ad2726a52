// The server's clock and the countdowns. The visitor's own clock only measures time gone by.

import { DAY, inPattern } from "./local.js";

const URGENT_SECONDS = 600;
const skopje = new Intl.DateTimeFormat("sv-SE", {
  timeZone: "Europe/Skopje", dateStyle: "short", timeStyle: "medium",
});

let shown; // the element that the server last sent
let offset;

function serverNow() {
  const clock = document.querySelector("[data-now]");
  if (clock !== shown) {
    // A page's time is as old as its request: better a countdown too short than too long.
    const age = shown ? 0 : performance.now() - (performance.getEntriesByType("navigation")[0]?.responseStart ?? 0);
    offset = Date.parse(clock.dateTime) + age - Date.now();
    shown = clock;
  }
  return Date.now() + offset;
}

function duration(seconds) {
  const days = Math.floor(seconds / 86400);
  const rest = new Date((seconds % 86400) * 1000).toISOString().slice(11, 19);
  return days ? `${days} ${document.body.dataset.days} ${rest}` : rest;
}

function tick() {
  const now = serverNow();
  const [day, time] = skopje.format(now).split(" ");
  shown.textContent = `${inPattern(DAY, day)} ${time}`;
  for (const countdown of document.querySelectorAll("[data-countdown]")) {
    const left = Math.floor((Date.parse(countdown.dateTime) - now) / 1000);
    countdown.textContent = left < 0 ? `− ${duration(-left - 1)}` : duration(left);
    countdown.classList.toggle("urgent", left < URGENT_SECONDS);
    if (left < 0 && countdown.dataset.running) document.body.dispatchEvent(new Event("gate"));
    countdown.dataset.running = left < 0 ? "" : "yes";
  }
}

if (document.querySelector("[data-now]")) {
  tick();
  setInterval(tick, 250);
  document.addEventListener("htmx:afterSwap", tick);
}
