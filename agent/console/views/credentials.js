// The credentials that the agent holds, and issuing new ones.

import { api, url } from "../lib/api.js";
import { display } from "../ui/display.js";
import { action } from "../ui/feedback.js";
import { ask, codeBox, confirmed, field, pasted } from "../ui/forms.js";
import { issue } from "../ui/issuing.js";
import { empty, jsonDetails, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { badge, short, when } from "../ui/values.js";

/** @import { Credential, View } from "../lib/types.js" */

async function add() {
  const text = codeBox(6);
  const run = async () => api.post("/v1/credentials", { credential: pasted(text.value) });
  await ask(
    { title: "Add a credential", submit: "Verify and add", run },
    field("Credential", text, "It is kept only if it verifies."),
  );
}

/** @param {Credential} credential */
async function remove({ id }) {
  await confirmed("Delete", "this credential", "Only its issuer can give it again.", () =>
    api.delete(url`/v1/credentials/${id}`),
  );
}

/** @type {(credentials: Credential[]) => HTMLElement} */
const render = table({
  Credential: (one) => [
    jsonDetails(
      one.name ?? one.types.findLast((type) => type !== "VerifiableCredential") ?? "Credential",
      one.data,
    ),
    one.display && display(one.display),
  ],
  Format: (one) => one.format,
  Issuer: (one) => short(one.issuer),
  About: (one) => (one.subject ? short(one.subject) : "Nobody named"),
  Expires: ({ expiresAt }) =>
    expiresAt && Date.parse(expiresAt) < Date.now()
      ? badge("expired")
      : expiresAt
        ? when(expiresAt)
        : "Never",
  Actions: (one) => action("Delete", () => remove(one), "small"),
});

/** @type {View} */
export async function credentials({ signal }) {
  const listed = await list({
    path: "/v1/credentials",
    events: ["credential."],
    signal,
    empty: () =>
      empty(
        "The wallet is empty.",
        "Paste a credential with Add a credential, and the agent can present it.",
      ),
    render,
  });
  const actions = [action("Add a credential", add, "primary"), action("Issue a credential", issue)];
  return page(
    "Credentials",
    { lead: "What this agent holds, and can present to others.", actions },
    listed.element,
  );
}
