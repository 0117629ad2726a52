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

// The two largest units, each with its name, so that it cannot be taken for a time of day.
function duration(seconds) {
  const names = document.body.dataset.units.split(" ");
  const counts = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  const first = counts[0] ? 0 : counts[1] ? 1 : 2;
  return `${counts[first]} ${names[first]} ${String(counts[first + 1]).padStart(2, "0")} ${names[first + 1]}`;
}

export const today = () => skopje.format(serverNow()).split(" ")[0];

function tick() {
  const now = serverNow();
  const [day, time] = skopje.format(now).split(" ");
  shown.textContent = `${inPattern(DAY, day)} ${time}`;
  for (const countdown of document.querySelectorAll("[data-countdown]")) {
    const left = Math.floor((Date.parse(countdown.dateTime) - now) / 1000);
    const wording = countdown.dataset.countdown || "%(time)s";
    countdown.textContent = left < 0 ? `− ${duration(-left - 1)}` : wording.replace("%(time)s", duration(left));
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
