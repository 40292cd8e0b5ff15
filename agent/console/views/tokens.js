// API tokens.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { sentence } from "../lib/words.js";
import { action } from "../ui/feedback.js";
import { ask, confirmed, field, select, showOnce } from "../ui/forms.js";
import { empty, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { when } from "../ui/values.js";

/** @import { Token, View } from "../lib/types.js" */

const ROLES = {
  reviewer: "Reviewer: reads and decides submissions",
  submitter: "Submitter: submits, and follows its own",
  admin: "Admin: everything",
};

async function create() {
  const name = h("input", { required: true, maxlength: 128 });
  const role = select(ROLES);
  const run = () => api.post("/v1/tokens", { name: name.value, role: role.value });
  const made = await ask(
    { title: "New token", submit: "Create token", run },
    field("Name", name, "The audit trail shows it."),
    field("Role", role),
  );
  if (made) await showOnce("token", made.token);
}

/** @param {Token} token */
async function revoke({ id, name }) {
  await confirmed("Revoke", `“${name}”`, "Whoever uses it is signed out at once.", () =>
    api.delete(url`/v1/tokens/${id}`),
  );
}

/** @type {(tokens: Token[]) => HTMLElement} */
const render = table({
  Name: (one) => h("bdi", {}, one.name),
  Role: (one) => sentence(one.role),
  Made: (one) => when(one.createdAt),
  Actions: (one) => action("Revoke", () => revoke(one), "small"),
});

/** @type {View} */
export async function tokens({ signal }) {
  const nothing = () =>
    empty(
      "There is only the first admin token.",
      "Give each reviewer one with New token, so that the audit trail shows who decided.",
    );
  const listed = await list({
    path: "/v1/tokens",
    events: ["token."],
    signal,
    empty: nothing,
    render,
  });
  return page("Tokens", { actions: action("New token", create, "primary") }, listed.element);
}
