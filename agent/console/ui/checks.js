// The checks of a verification, in plain words, with the failures first.

import { h } from "../lib/dom.js";
import { checkTitle, prose } from "../lib/words.js";
import { badge } from "./values.js";

/** @import { Check } from "../lib/types.js" */

const ORDER = ["failed", "skipped", "passed"];

/** @param {Check[]} checks */
export function checkList(checks) {
  const row = (/** @type {Check} */ { name, result, detail }) =>
    h(
      "li",
      { class: result },
      badge(result, result === "skipped" ? "Not checked" : undefined),
      h("div", {}, h("p", {}, checkTitle(name)), h("p", { class: "hint" }, prose(detail))),
    );
  const sorted = checks.toSorted((a, b) => ORDER.indexOf(a.result) - ORDER.indexOf(b.result));
  return h("ul", { class: "checks" }, sorted.map(row));
}
