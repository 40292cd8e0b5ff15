// One definition, and its policy.

import { api, ApiError, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { definitionName } from "../lib/words.js";
import { asked } from "../ui/asked.js";
import { action, notify, warningList } from "../ui/feedback.js";
import { confirmed, form } from "../ui/forms.js";
import { invite } from "../ui/invite.js";
import { card, jsonDetails, page } from "../ui/layout.js";
import { policyFacts, policyForm } from "../ui/policy.js";
import { trial } from "../ui/trial.js";

/** @import { Definition, View } from "../lib/types.js" */

/** @type {View} */
export async function definition({ me, id }) {
  const path = url`/v1/presentations/definitions/${id}`;
  /** @type {Definition} */
  const { presentation_definition: stored, policy, warnings = [] } = await api.get(path);
  const admin = me.role === "admin";
  const editor = policyForm(
    admin ? await api.all("/v1/issuers") : [],
    policy,
    stored.input_descriptors.map((one) => one.id),
  );
  let loaded = policy;
  const save = async () => {
    if (JSON.stringify((await api.get(path)).policy) !== JSON.stringify(loaded))
      throw new ApiError(409, {
        error:
          "the policy has changed since this page was loaded. Reload it, and make your change again",
      });
    loaded = (await api.put(`${path}/policy`, editor.value())).policy;
    notify("Saved. The policy holds for requests made from now on.");
  };
  const remove = async () => {
    const consequence = "Its submissions stay. Its invitations end, and their links say so.";
    if (await confirmed("Delete", "this definition", consequence, () => api.delete(path)))
      location.hash = "#/definitions";
  };
  const actions = admin && [
    action("Invite", () => invite(id), "primary"),
    h("a", { class: "button", href: url`#/new-definition?from=${id}` }, "Duplicate"),
    action("Delete", remove),
  ];
  return page(
    definitionName(stored),
    { back: ["#/definitions", "Definitions"], lead: stored.purpose, actions },
    warningList(warnings),
    h(
      "div",
      { class: "columns" },
      h(
        "div",
        { class: "stack" },
        card("What it asks for", asked(stored), jsonDetails("As JSON", stored)),
        admin && trial(() => stored),
      ),
      card(
        "Policy",
        admin ? form({ submit: "Save policy", run: save }, editor.fields) : policyFacts(policy),
      ),
    ),
  );
}
