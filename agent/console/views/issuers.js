// The issuers that the operator knows by name.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { action } from "../ui/feedback.js";
import { confirmed } from "../ui/forms.js";
import { editIssuer } from "../ui/issuers.js";
import { empty, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { identifiers } from "../ui/values.js";

/** @import { Issuer, View } from "../lib/types.js" */

/** @param {Issuer} issuer */
async function remove({ id, name }) {
  await confirmed("Delete", `“${name}”`, "Reviewers will see its DIDs without a name.", () =>
    api.delete(url`/v1/issuers/${id}`),
  );
}

/** @type {Record<string, (issuer: Issuer) => import("../lib/dom.js").Child>} */
const COLUMNS = {
  Issuer: (one) => [h("p", {}, h("bdi", {}, one.name)), h("p", { class: "hint" }, one.id)],
  DIDs: (one) => (one.dids.length ? identifiers(one.dids) : "None"),
  "Status signers": (one) =>
    one.statusSigners.length ? identifiers(one.statusSigners) : "Only itself",
};

/** @param {Issuer} one */
const buttons = (one) => [
  action("Change", () => editIssuer(one), "small"),
  " ",
  action("Delete", () => remove(one), "small"),
];

/** @type {View} */
export async function issuers({ me, signal }) {
  const admin = me.role === "admin";
  const listed = await list({
    path: "/v1/issuers",
    events: ["issuer."],
    signal,
    empty: () =>
      empty("No issuer has a name yet.", "Add one, and any policy can trust it by its id."),
    render: table({ ...COLUMNS, ...(admin && { Actions: buttons }) }),
  });
  const lead = "Reviewers see these names. An issuer is trusted only where a policy lists it.";
  const actions = admin && action("New issuer", () => editIssuer(), "primary");
  return page("Issuers", { lead, actions }, listed.element);
}
