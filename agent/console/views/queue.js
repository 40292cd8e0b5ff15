// The review queue: the submissions on one side, and the chosen one on the other.

import { url, where } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { definitionName, plain } from "../lib/words.js";
import { definitionChoice } from "../ui/choices.js";
import { action, problem } from "../ui/feedback.js";
import { field, select } from "../ui/forms.js";
import { empty, page } from "../ui/layout.js";
import { list } from "../ui/list.js";
import { shortcuts } from "../ui/shortcuts.js";
import { statusBadge, when } from "../ui/values.js";
import { submission } from "./submission.js";

/** @import { Submission, View } from "../lib/types.js" */

const STATUSES = {
  pending: "Pending",
  verified: "Approved",
  denied: "Denied",
  cancelled: "Cancelled",
  expired: "Expired",
  all: "All",
};

const hasRoom = () => matchMedia("(min-width: 68rem)").matches;

/** @type {View} */
export async function queue({ me, id, query, signal }) {
  const status = select(STATUSES, query.get("status") ?? "pending");
  const definition = await definitionChoice("All definitions", query.get("definition"));
  const holder = h("input", { type: "search", placeholder: "did:…", value: query.get("holder") });
  const detail = h("div", { class: "detail" });
  const layout = h("div", { class: "queue" });
  let chosen = "";
  let position = 0;
  let showing = new AbortController();

  /** @param {string} one */
  function address(one) {
    const filters = Object.entries({
      status: status.value,
      definition: definition.value,
      holder: holder.value,
    });
    return `${one ? url`#/review/${one}` : "#/review"}?${new URLSearchParams(filters.filter(([, value]) => value))}`;
  }

  /** Only the reviewer changes what is chosen: a live update never swaps it under their hands. */
  async function choose(/** @type {string} */ one, focus = true) {
    showing.abort();
    showing = new AbortController();
    const stop = AbortSignal.any([signal, showing.signal]);
    chosen = one;
    position = Math.max(0, indexOfChosen());
    // Where the list is hidden behind the submission, Back must lead to it.
    const covers = one && !hasRoom() && !layout.classList.contains("reading");
    if (focus) history[covers ? "pushState" : "replaceState"](null, "", address(one));
    layout.classList.toggle("reading", Boolean(one));
    for (const row of listed.element.querySelectorAll("a"))
      row.ariaCurrent = row.dataset.id === one ? "true" : null;
    listed.element.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
    detail.inert = true;
    const content = one
      ? await submission({ me, id: one, signal: stop, decided: advance }).catch((error) => [
          problem(error),
          action("Try again", () => choose(one)),
        ])
      : empty(
          "No submission is chosen.",
          "Choose one from the list, or press ",
          h("kbd", {}, "j"),
          ".",
        );
    if (stop.aborted) return;
    detail.inert = false;
    fill(
      detail,
      one && h("button", { class: "to-list", onclick: () => choose("") }, "← Queue"),
      content,
    );
    if (focus)
      (detail.querySelector("h2") ?? document.querySelector("h1"))?.focus({ preventScroll: true });
    if (focus && detail.getBoundingClientRect().top < 0) scrollTo(0, 0);
  }

  function indexOfChosen() {
    return listed.items().findIndex((one) => one.id === chosen);
  }

  /** Moves by `step`. If the chosen one has left the list, its successor stands in its place. */
  async function move(/** @type {1 | -1} */ step) {
    const index = indexOfChosen();
    const target = index >= 0 ? index + step : position + Math.min(step, 0);
    let next = listed.items()[target];
    if (!next && (await listed.turn(step))) next = listed.items().at(step > 0 ? 0 : -1);
    if (next) await choose(next.id);
    return Boolean(next);
  }

  async function advance() {
    await listed.reload();
    if (status.value === "pending" && !(await move(1))) await choose(listed.items()[0]?.id ?? "");
  }

  /** @param {Submission} one */
  function row(one) {
    const onclick = (/** @type {MouseEvent} */ event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      void choose(one.id);
    };
    const values = Object.entries(one.fields)
      .filter(([, value]) => typeof value !== "object")
      .map(([name, value]) =>
        typeof value === "string" ? plain(value).slice(0, 200) : `${name} ${plain(value)}`,
      );
    return h(
      "li",
      {},
      h(
        "a",
        {
          href: address(one.id),
          "data-id": one.id,
          "aria-current": one.id === chosen && "true",
          onclick,
        },
        h("strong", {}, definitionName(one.presentation_definition)),
        one.status === "PENDING" ? when(one.createdAt) : statusBadge(one.status),
        h(
          "span",
          { class: "preview" },
          one.erased ? "Personal data erased" : values.join(" · ") || one.holder,
        ),
      ),
    );
  }

  function nothing() {
    if (status.value !== "pending" || definition.value || holder.value)
      return empty("Nothing fits these filters.", "Widen them above.");
    const next = me.role === "admin" && [
      " To ask for one, ",
      h("a", { href: "#/invitations" }, "show an invitation"),
      ".",
    ];
    return empty(
      "Nothing is waiting for review.",
      "New presentations appear here as they arrive.",
      next,
    );
  }

  const listed = await list({
    path: "/v1/presentations/submissions",
    filter: () =>
      where({
        status: status.value.replace("all", ""),
        definition_id: definition.value,
        holder: holder.value.trim(),
      }),
    oldestFirst: () => status.value === "pending",
    events: ["submission."],
    signal,
    empty: nothing,
    render: (/** @type {Submission[]} */ items) => {
      const index = items.findIndex((one) => one.id === chosen);
      if (index >= 0) position = index;
      return h("ul", { class: "rows", "aria-label": "Submissions" }, items.map(row));
    },
  });
  const refilter = () => {
    history.replaceState(null, "", address(chosen));
    position = 0;
    void listed.restart();
  };
  const filters = h(
    "div",
    { class: "filters", onchange: refilter },
    field("Status", status),
    field("Definition", definition),
    field("Holder", holder),
  );
  const press = (/** @type {string} */ key) => () =>
    detail.inert ||
    /** @type {HTMLElement | null} */ (detail.querySelector(`[aria-keyshortcuts=${key}]`))?.click();
  const help = shortcuts(
    {
      j: ["Next submission", () => move(1)],
      k: ["Previous submission", () => move(-1)],
      a: ["Approve", press("a")],
      d: ["Deny", press("d")],
      "/": ["Filter", () => status.focus()],
    },
    signal,
  );
  layout.append(h("div", { class: "side" }, filters, listed.element), detail);

  await choose(id || (hasRoom() && listed.items()[0]?.id) || "", false);
  return page("Review queue", { actions: help }, layout);
}
