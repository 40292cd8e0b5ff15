// The stored definitions.

import { h } from "../lib/dom.js";
import { definitionName } from "../lib/words.js";
import { empty, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { badge, link, short, when } from "../ui/values.js";

/** @import { Definition, View } from "../lib/types.js" */

/** @type {(definitions: Definition[]) => HTMLElement} */
const render = table({
  Name: ({ presentation_definition: one }) => link("definitions", one.id, definitionName(one)),
  Id: (one) => short(one.presentation_definition.id),
  "Trusted issuers": ({ policy }) =>
    policy.trustedIssuers.length || badge("not-listed", "None listed"),
  Review: ({ policy }) => (policy.review === "auto" ? "Automatic" : "By a reviewer"),
  Made: (one) => when(one.createdAt),
});

/** @type {View} */
export async function definitions({ me, signal }) {
  const admin = me.role === "admin";
  const next = admin
    ? h("a", { href: "#/new-definition" }, "Start from a template.")
    : "An admin can add one.";
  const listed = await list({
    path: "/v1/presentations/definitions",
    events: ["definition."],
    signal,
    empty: () => empty("There are no definitions.", next),
    render,
  });
  const actions =
    admin && h("a", { class: "button primary", href: "#/new-definition" }, "New definition");
  return page(
    "Definitions",
    {
      lead: "A definition says which credentials to ask for, and its policy whom to trust.",
      actions,
    },
    listed.element,
  );
}
