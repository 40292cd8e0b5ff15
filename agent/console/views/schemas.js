// The JSON Schemas that credentials are held to.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { readTyped } from "../lib/json.js";
import { action } from "../ui/feedback.js";
import { ask, codeBox, field } from "../ui/forms.js";
import { empty, page } from "../ui/layout.js";
import { list } from "../ui/list.js";
import { documentTable } from "../ui/tables.js";

/** @import { View } from "../lib/types.js" */

async function add() {
  const [name, text] = [h("input", { required: true, placeholder: "https://…" }), codeBox(10)];
  const run = async () =>
    api.put("/v1/schemas", { url: name.value.trim(), document: readTyped(text.value) });
  await ask(
    { title: "Add a schema", submit: "Add", run },
    field("URL", name, "The id that credentials have in credentialSchema. It is never fetched."),
    field("Document", text, "A JSON Schema, or a credential that holds one."),
  );
}

/** @type {View} */
export async function schemas({ signal }) {
  const listed = await list({
    path: "/v1/schemas",
    events: ["schema."],
    signal,
    empty: () =>
      empty("No schema is stored.", "Add one, and a credential that names it must keep to it."),
    render: documentTable("Schema", "Credentials will no longer be held to it.", (name) =>
      api.delete(url`/v1/schemas/${name}`),
    ),
  });
  const lead = "A credential's own schema is checked only if it is stored here.";
  return page("Schemas", { lead, actions: action("Add a schema", add, "primary") }, listed.element);
}
