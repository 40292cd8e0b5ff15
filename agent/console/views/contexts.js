// The JSON-LD contexts that the operator has added.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { action } from "../ui/feedback.js";
import { ask, codeBox, confirmed, field } from "../ui/forms.js";
import { empty, jsonDetails, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { when } from "../ui/values.js";

/** @import { LdContext, View } from "../lib/types.js" */

async function add() {
  const [name, text] = [h("input", { required: true, placeholder: "https://…" }), codeBox(10)];
  const run = async () =>
    api.put("/v1/contexts", { url: name.value.trim(), document: JSON.parse(text.value) });
  await ask(
    { title: "Add a context", submit: "Add", run },
    field("URL", name, "The name by which credentials refer to it. It is never fetched."),
    field("Document", text, "JSON with an @context."),
  );
}

/** @param {LdContext} context */
async function remove(context) {
  await confirmed("Delete", "this context", "Credentials that use it will no longer verify.", () =>
    api.delete(url`/v1/contexts/${context.url}`),
  );
}

/** @type {(contexts: LdContext[]) => HTMLElement} */
const render = table({
  Context: (one) => jsonDetails(one.url, one.document),
  Added: (one) => when(one.createdAt),
  Actions: (one) => action("Delete", () => remove(one), "small"),
});

/** @type {View} */
export async function contexts({ signal }) {
  const listed = await list({
    path: "/v1/contexts",
    events: ["context."],
    signal,
    empty: () =>
      empty(
        "Only the bundled contexts are known.",
        "Add a context when a JSON-LD credential is refused for lack of it.",
      ),
    render,
  });
  return page(
    "Contexts",
    {
      lead: "What the terms of JSON-LD credentials mean, beyond the bundled contexts.",
      actions: [action("Add a context", add, "primary")],
    },
    listed.element,
  );
}
