// The checks of a verification, in plain words, with the failures first.

import { h } from "../lib/dom.js";
import { checkTitle, prose } from "../lib/words.js";
import { addContext, missingContext } from "./contexts.js";
import { action } from "./feedback.js";
import { badge } from "./values.js";

/** @import { Check } from "../lib/types.js" */

const ORDER = ["failed", "skipped", "passed"];

/**
 * @param {Check[]} checks
 * @param {boolean} [mayAddContexts] Whether the reader is offered a context that a check lacked.
 */
export function checkList(checks, mayAddContexts = false) {
  const row = (/** @type {Check} */ { name, result, detail }) => {
    const missing = mayAddContexts && result === "failed" && missingContext(detail);
    return h(
      "li",
      { class: result },
      badge(result, result === "skipped" ? "Not checked" : undefined),
      h(
        "div",
        {},
        h("p", {}, checkTitle(name)),
        h("p", { class: "hint" }, prose(detail)),
        missing && action("Add this context", () => addContext(missing), "small"),
      ),
    );
  };
  const sorted = checks.toSorted((a, b) => ORDER.indexOf(a.result) - ORDER.indexOf(b.result));
  return h("ul", { class: "checks" }, sorted.map(row));
}
