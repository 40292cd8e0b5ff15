// Building elements. A string always becomes a text node, never markup.

/** @typedef {Node | string | number | null | undefined | false} Leaf */
/** @typedef {Leaf | readonly (Leaf | readonly (Leaf | readonly Leaf[])[])[]} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} [attributes] `on…` names are listeners; false and null are left out.
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) {
      element.addEventListener(name.slice(2), /** @type {EventListener} */ (value));
    } else if (value !== false && value != null) {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  element.append(...nodes(children));
  return element;
}

/**
 * Replaces what is in `element`. Focus and open details return to the elements that take the
 * place of those that had them, so that a live update does not throw a keyboard user out.
 * @param {HTMLElement} element
 * @param {...Child} children
 */
export function fill(element, ...children) {
  const key = (/** @type {Element} */ one) =>
    one.getAttribute("href") ??
    `${one.closest("[data-key]")?.getAttribute("data-key")} ${one.textContent}`;
  const active = document.activeElement;
  const focused = active && active !== element && element.contains(active) ? key(active) : null;
  const opened = [...element.querySelectorAll("details[open] > summary")].map(key);
  element.replaceChildren(...nodes(children));
  for (const summary of element.querySelectorAll("summary")) {
    if (opened.includes(key(summary))) summary.parentElement?.setAttribute("open", "");
  }
  if (focused === null) return;
  const candidates = /** @type {HTMLElement[]} */ ([
    ...element.querySelectorAll("a, button, summary, [tabindex]"),
  ]);
  (candidates.find((one) => key(one) === focused) ?? document.querySelector("h1"))?.focus({
    preventScroll: true,
  });
}

let lastId = 0;

export function uniqueId() {
  return `id-${++lastId}`;
}

/** @param {Child[]} children */
function nodes(children) {
  const leaves = /** @type {Leaf[]} */ (children.flat(4));
  return leaves.flatMap((leaf) =>
    leaf === false || leaf == null ? [] : [typeof leaf === "number" ? `${leaf}` : leaf],
  );
}
