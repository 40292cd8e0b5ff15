// The JSON-LD contexts that the operator has added.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { addContext, fetchContexts } from "../ui/contexts.js";
import { action } from "../ui/feedback.js";
import { ask } from "../ui/forms.js";
import { empty, page } from "../ui/layout.js";
import { list } from "../ui/list.js";
import { documentTable } from "../ui/tables.js";

/** @import { View } from "../lib/types.js" */

function addOpenBadges() {
  return ask(
    { title: "Add Open Badges 3.0", submit: "Fetch", run: () => fetchContexts("open-badges") },
    h("p", {}, "The agent fetches every context of Open Badges 3.0 from purl.imsglobal.org, once."),
  );
}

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
    render: documentTable("Context", "Credentials that use it will no longer verify.", (name) =>
      api.delete(url`/v1/contexts/${name}`),
    ),
  });
  return page(
    "Contexts",
    {
      lead: "What the terms of JSON-LD credentials mean, beyond the bundled contexts.",
      actions: [
        action("Add a context", addContext, "primary"),
        action("Add Open Badges", addOpenBadges),
      ],
    },
    listed.element,
  );
}
