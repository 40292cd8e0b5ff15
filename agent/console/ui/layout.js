// The parts that pages are made of.

import { fill, h } from "../lib/dom.js";
import { onEvents } from "../lib/live.js";

/** @import { Child } from "../lib/dom.js" */

/**
 * @param {string} title
 * @param {{ back?: [string, string], lead?: Child, actions?: Child }} head
 * @param {...Child} children
 */
export function page(title, { back, lead, actions }, ...children) {
  return h(
    "div",
    { class: "page" },
    back && h("a", { class: "back", href: back[0] }, `← ${back[1]}`),
    h(
      "div",
      { class: "page-head" },
      h(
        "div",
        {},
        h("h1", { tabindex: -1, dir: "auto" }, title),
        lead && h("p", { class: "muted" }, lead),
      ),
      actions && h("div", { class: "row" }, actions),
    ),
    ...children,
  );
}

/**
 * @param {string} title
 * @param {...Child} children
 */
export function card(title, ...children) {
  return h("section", { class: "card" }, h("h2", {}, title), ...children);
}

/**
 * Says that there is nothing, and what to do next.
 * @param {string} title
 * @param {...Child} next
 */
export function empty(title, ...next) {
  return h(
    "div",
    { class: "empty" },
    h("p", {}, h("strong", {}, title)),
    h("p", { class: "muted" }, ...next),
  );
}

/** @param {Record<string, Child>} entries Those without a value are left out. */
export function facts(entries) {
  const given = Object.entries(entries).filter(([, value]) => value);
  return h(
    "dl",
    { class: "facts" },
    given.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );
}

/**
 * @param {string} summary
 * @param {unknown} value
 */
export function jsonDetails(summary, value) {
  return h("details", {}, h("summary", {}, summary), h("pre", {}, JSON.stringify(value, null, 2)));
}

/**
 * A part of a page that is drawn again whenever events have changed its data.
 * @template T
 * @param {{ load: () => Promise<T>, events: string[], signal: AbortSignal }} source
 * @param {(data: T, reload: () => Promise<void>) => Child} render
 */
export async function live({ load, events, signal }, render) {
  const element = h("div", { class: "stack" });
  let drawn = "";
  let latest = 0;
  const reload = async () => {
    const attempt = ++latest;
    const data = await load();
    if (attempt !== latest || drawn === JSON.stringify(data)) return;
    drawn = JSON.stringify(data);
    fill(element, render(data, reload));
  };
  await reload();
  onEvents(events, reload, signal);
  // Something may have happened while the first load was under way.
  reload().catch(() => {});
  return element;
}
