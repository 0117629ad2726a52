// Makes an element equal to a fresh copy by changing only what differs, so that focus, scrolling
// and a click that has begun all survive. What changes inside a `[data-flash]` lights up.
// A fresh `[data-same]` stands for the element with its id, as that is.

const calm = matchMedia("(prefers-reduced-motion: reduce)");

function flash(element) {
  if (element && !calm.matches) element.animate([{ backgroundColor: "var(--flash)", offset: 0 }], 1200);
}

const alike = (old, fresh) => old?.nodeName === fresh.nodeName && old.id === fresh.id;

export function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== fresh.data) {
      old.data = fresh.data;
      flash(old.parentElement.closest("[data-flash]"));
    }
    return;
  }
  if (fresh.hasAttribute("data-same")) return;
  if (old.matches("[data-countdown]") && old.dateTime === fresh.dateTime) return; // the clock's own
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);

  const wanted = new Set([...fresh.children].map((child) => child.id));
  for (const child of [...old.children]) if (child.id && !wanted.has(child.id)) child.remove();
  const named = new Map([...old.children].filter((child) => child.id).map((child) => [child.id, child]));
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    const twin = named.get(child.id);
    while (twin && next !== twin && next && !next.id) { // spaces that a removed row left behind
      next = next.nextSibling;
      (next?.previousSibling ?? old.lastChild).remove();
    }
    if (alike(next, child)) {
      morph(next, child);
      next = next.nextSibling;
    } else if (twin) {
      morph(old.insertBefore(twin, next), child);
    } else {
      old.insertBefore(child, next);
      if (child.matches?.("[data-flash]")) flash(child);
    }
  }
  while (next) {
    const spare = next;
    next = next.nextSibling;
    spare.remove();
  }
}
