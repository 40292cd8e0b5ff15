// Tries a definition on a pasted credential.

import { api } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { codeBox, field, form, pasted } from "./forms.js";
import { card } from "./layout.js";
import { badge } from "./values.js";

/** @typedef {{ id: string, matches: number[], failures: { field?: string, reason: string }[] }} DescriptorMatches */

/** @param {() => unknown} definition */
export function trial(definition) {
  const credential = codeBox(5);
  const result = h("div", { role: "status" });
  const row = (/** @type {DescriptorMatches} */ { id, matches, failures }) =>
    h(
      "li",
      {},
      matches.length ? badge("passed", "Matches") : badge("failed", "No match"),
      h(
        "div",
        {},
        h("p", {}, id),
        failures.map((one) => h("p", { class: "hint" }, one.field && `${one.field}: `, one.reason)),
      ),
    );
  const run = async () => {
    result.replaceChildren();
    const body = { presentation_definition: definition(), credentials: [pasted(credential.value)] };
    fill(
      result,
      h(
        "ul",
        { class: "checks" },
        (await api.post("/v1/presentations/match", body)).descriptors.map(row),
      ),
    );
  };
  const hint =
    "JSON, a JWT or an SD-JWT. No signature is checked, the policy and its trusted issuers are ignored, and nothing is stored.";
  return card(
    "Try it",
    form({ submit: "Try", style: "", run }, field("Credential", credential, hint)),
    result,
  );
}
