// The revocable credentials that were issued here: suspending, reinstating and revoking them.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { action } from "../ui/feedback.js";
import { confirmed } from "../ui/forms.js";
import { issue } from "../ui/issuing.js";
import { empty, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { badge, short, when } from "../ui/values.js";

/** @import { Revocable, View } from "../lib/types.js" */

/** @param {Revocable} credential */
function actions({ id, status }) {
  const set = (/** @type {string} */ to) =>
    api.put(url`/v1/credentials/issued/${id}/status`, { status: to });
  const revoke = async () => {
    await confirmed(
      "Revoke",
      "this credential",
      "Verifiers will refuse it. This cannot be undone.",
      () => set("revoked"),
    );
  };
  const [verb, next] = status === "active" ? ["Suspend", "suspended"] : ["Reinstate", "active"];
  return (
    status !== "revoked" &&
    h(
      "div",
      { class: "row" },
      action(verb, () => set(next).then(() => `It is now ${next}.`), "small"),
      action("Revoke", revoke, "small"),
    )
  );
}

/** @type {(credentials: Revocable[]) => HTMLElement} */
const render = table({
  Credential: (one) =>
    one.types.findLast((type) => type !== "VerifiableCredential") ?? "Credential",
  About: (one) => (one.subject ? short(one.subject) : "Nobody named"),
  Format: (one) => one.format,
  Issued: (one) => when(one.createdAt),
  Status: (one) => badge(one.status),
  Actions: actions,
});

/** @type {View} */
export async function issued({ signal }) {
  const listed = await list({
    path: "/v1/credentials/issued",
    events: ["credential."],
    signal,
    empty: () =>
      empty(
        "Nothing can be revoked.",
        "Issue a credential with Can be revoked, and it is listed here.",
      ),
    render,
  });
  return page(
    "Issued",
    {
      lead: "The credentials from this agent that can be suspended or revoked.",
      actions: [action("Issue a credential", issue, "primary")],
    },
    listed.element,
  );
}
