// The one sign that a live page is out of date, because the server is away or the sign-in has ended.

const PATIENCE_MS = 8000;
const states = new Map(); // by poller, so that one that works does not hide one that fails

// Tell how a poller's last request ended: with this HTTP status, or with 0 for no answer.
export function report(poller, status) {
  const state = status === 401 ? "ended" : status >= 200 && status < 400 ? "live" : "lost";
  states.set(poller, state);
  const all = [...states.values()];
  document.body.dataset.contact = ["ended", "lost"].find((worst) => all.includes(worst)) ?? "live";
  return state;
}

// For a script that polls by itself. Gives the answer's text, or null and shows the sign.
export async function poll(url) {
  const poller = new URL(url, location).pathname;
  try {
    const headers = { "HX-Request": "true" }; // so that an ended sign-in is a 401, not a redirect
    const response = await fetch(url, { headers, signal: AbortSignal.timeout(PATIENCE_MS) });
    const text = await response.text();
    return report(poller, response.status) === "live" ? text : null;
  } catch {
    report(poller, 0);
    return null;
  }
}

const polls = (element) => /\bevery\b/.test(element.getAttribute("hx-trigger") ?? "");

document.addEventListener("htmx:beforeSend", ({ detail: { elt, xhr, pathInfo } }) => {
  const poller = polls(elt) ? new URL(pathInfo.requestPath, location).pathname : null;
  if (poller) xhr.timeout = PATIENCE_MS;
  // On the request itself, since its answer may replace the element.
  for (const end of ["load", "error", "timeout"]) {
    xhr.addEventListener(end, () => {
      if (poller) report(poller, xhr.status);
      else if (xhr.status === 401) document.body.dispatchEvent(new Event("ask-clock"));
    });
  }
});
