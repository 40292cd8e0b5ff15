// Credential Manifests: what others can apply for.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { readTyped } from "../lib/json.js";
import { asked } from "../ui/asked.js";
import { display } from "../ui/display.js";
import { action } from "../ui/feedback.js";
import { ask, codeBox, confirmed, field } from "../ui/forms.js";
import { card, empty, jsonDetails, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { manifestName } from "../ui/offering.js";
import { policyFacts } from "../ui/policy.js";
import { link, when } from "../ui/values.js";

/** @import { Manifest, View } from "../lib/types.js" */

async function add() {
  const [template, own] = await Promise.all([
    fetch("console/manifests/library-card.json").then((response) => response.json()),
    api.all("/v1/dids"),
  ]);
  if (!own.length) throw new Error("An issuer needs a DID. Make one under DIDs first.");
  template.credential_manifest.issuer.id = own[0].did;
  const text = codeBox(20, JSON.stringify(template, null, 2));
  const run = () => api.put("/v1/manifests", readTyped(text.value));
  const hint =
    "Under outputs, claims names the field of the definition that each claim comes from.";
  const made = await ask(
    { title: "New manifest", submit: "Save manifest", run },
    field("JSON", text, hint),
  );
  if (made) location.hash = url`#/manifests/${made.credential_manifest.id}`;
}

/** @type {View} */
export async function manifests({ me, signal }) {
  const listed = await list({
    path: "/v1/manifests",
    events: ["manifest."],
    signal,
    empty: () =>
      empty("There are no manifests.", "Add one, and others can apply for your credentials."),
    render: table({
      Manifest: (/** @type {Manifest} */ one) =>
        link("manifests", one.credential_manifest.id, manifestName(one)),
      Issues: (one) => Object.keys(one.outputs).join(", "),
      Made: (one) => when(one.createdAt),
    }),
  });
  const lead = "An application joins the review queue, and an approval issues the credentials.";
  const actions = me.role === "admin" && action("New manifest", add, "primary");
  return page("Manifests", { lead, actions }, listed.element);
}

/** @type {View} */
export async function manifest({ me, id }) {
  const path = url`/v1/manifests/${id}`;
  /** @type {Manifest} */
  const stored = await api.get(path);
  const { resolved } = await api.post("/v1/manifests/resolve", {
    manifest: stored.credential_manifest,
  });
  const definition = stored.credential_manifest.presentation_definition;
  const invite = async () => {
    const made = await api.post("/v1/invitations", { offer: { manifestId: id }, multiUse: true });
    location.hash = url`#/invitations/${made.id}`;
  };
  const remove = async () => {
    const consequence = "Applications under review can still be approved.";
    if (await confirmed("Delete", "this manifest", consequence, () => api.delete(path)))
      location.hash = "#/manifests";
  };
  const actions = me.role === "admin" && [
    action("Invite applicants", invite, "primary"),
    action("Delete", remove),
  ];
  return page(
    manifestName(stored),
    { back: ["#/manifests", "Manifests"], actions },
    h(
      "div",
      { class: "columns" },
      h(
        "div",
        { class: "stack" },
        card("What it issues", resolved.map(display), jsonDetails("As JSON", stored)),
        definition && card("What it asks for", asked(definition)),
      ),
      card("Policy", policyFacts(stored.policy)),
    ),
  );
}
