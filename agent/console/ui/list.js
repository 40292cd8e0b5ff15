// Lists that are paged, filtered and live.

import { api } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { onEvents } from "../lib/live.js";
import { problem } from "./feedback.js";
import { field, select } from "./forms.js";
import { empty } from "./layout.js";

/** @import { Child } from "../lib/dom.js" */

/**
 * @template T
 * @typedef {object} ListOptions
 * @property {string} path
 * @property {() => string} [filter]
 * @property {() => boolean} [oldestFirst]
 * @property {string[]} events What makes it read its page again.
 * @property {AbortSignal} signal
 * @property {() => Child} empty
 * @property {(items: T[]) => Child} render
 */

const PAGE_SIZE = 25;

/**
 * @template T
 * @param {ListOptions<T>} options
 */
export async function list(options) {
  const element = h("div", { class: "list" });
  /** The token of each page up to the one that is shown. */
  let trail = [""];
  let shown = { items: /** @type {T[]} */ ([]), next: "" };
  let drawn = "";
  let latest = 0;

  /** @returns {Promise<void>} */
  async function load() {
    const attempt = ++latest;
    const query = new URLSearchParams({
      filter: options.filter?.() ?? "",
      orderBy: options.oldestFirst?.() ? "createdAt" : "createdAt desc",
      pageSize: `${PAGE_SIZE}`,
      pageToken: trail.at(-1) ?? "",
    });
    const page = await api.page(`${options.path}?${query}`);
    // The first page is drawn even if a later load has begun, since its caller reads the items next.
    if (attempt !== latest && drawn) return;
    if (!page.items.length && trail.length > 1) return turn(-1).then(() => {});
    const state = JSON.stringify([`${query}`, page]);
    if (state === drawn) return;
    [shown, drawn] = [page, state];
    fill(element, page.items.length ? options.render(page.items) : options.empty(), pager());
  }

  async function reload() {
    await load().catch((error) => {
      [shown, drawn] = [{ items: [], next: "" }, ""];
      fill(element, problem(error));
    });
  }

  /** @param {number} step */
  async function turn(step) {
    if (step > 0 ? !shown.next : trail.length === 1) return false;
    trail = step > 0 ? [...trail, shown.next] : trail.slice(0, -1);
    shown = { ...shown, next: "" };
    await reload();
    return true;
  }

  function pager() {
    const button = (
      /** @type {string} */ label,
      /** @type {number} */ step,
      /** @type {boolean} */ possible,
    ) =>
      h(
        "button",
        { class: "small", "aria-disabled": `${!possible}`, onclick: () => turn(step) },
        label,
      );
    if (trail.length === 1 && !shown.next) return null;
    const position = h("span", { class: "muted" }, `Page ${trail.length}`);
    return h(
      "div",
      { class: "pager" },
      button("Previous", -1, trail.length > 1),
      position,
      button("Next", 1, !!shown.next),
    );
  }

  onEvents(options.events, load, options.signal);
  await reload();
  const restart = () => {
    trail = [""];
    return reload();
  };
  return { element, reload, restart, turn, items: () => shown.items };
}

/**
 * Renders items as a table, which becomes a stack of cards on a narrow screen.
 * @template T
 * @param {Record<string, (item: T) => Child>} columns
 * @returns {(items: T[]) => HTMLElement}
 */
export function table(columns) {
  const entries = Object.entries(columns);
  const cells = (/** @type {T} */ item) =>
    entries.map(([label, cell]) =>
      h(
        "td",
        { "data-label": label, class: label === "Actions" && "actions" },
        h("div", {}, cell(item)),
      ),
    );
  const heading = (/** @type {string} */ label) =>
    h("th", { scope: "col" }, label === "Actions" ? h("span", { class: "sr-only" }, label) : label);
  return (items) =>
    h(
      "table",
      {},
      h("thead", {}, h("tr", {}, Object.keys(columns).map(heading))),
      h(
        "tbody",
        {},
        items.map((item) =>
          h("tr", { "data-key": /** @type {{ id?: string }} */ (item).id }, cells(item)),
        ),
      ),
    );
}

/**
 * A list under a choice of filters. The first is shown at the start.
 * @template T
 * @param {Record<string, string>} filters Filters by label.
 * @param {Omit<ListOptions<T>, "filter">} options
 */
export async function filteredList(filters, options) {
  const choice = select(Object.entries(filters).map(([label, filter]) => [filter, label]));
  const nothing = () =>
    choice.selectedIndex
      ? empty("Nothing fits this filter.", "Choose another above.")
      : options.empty();
  const listed = await list({ ...options, filter: () => choice.value, empty: nothing });
  choice.onchange = listed.restart;
  return {
    ...listed,
    element: h(
      "div",
      { class: "stack" },
      h("div", { class: "filters" }, field("Show", choice)),
      listed.element,
    ),
  };
}

/**
 * Reads a list again every two seconds, for changes that are no events.
 *
 * @param {{ reload: () => unknown }} listed
 * @param {AbortSignal} signal
 */
export function poll(listed, signal) {
  if (signal.aborted) return;
  const timer = setInterval(() => document.hidden || listed.reload(), 2000);
  signal.addEventListener("abort", () => clearInterval(timer));
}
