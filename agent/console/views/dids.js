// The DIDs that the agent issues and holds credentials under.

import { api } from "../lib/api.js";
import { action } from "../ui/feedback.js";
import { ask, field, select } from "../ui/forms.js";
import { empty, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { copyable, when } from "../ui/values.js";

/** @import { OwnDid, View } from "../lib/types.js" */

const METHODS = {
  key: "did:key, to hold or issue",
  web: "did:web, hosted here under your name",
  jwk: "did:jwk",
  "peer:2": "did:peer:2, which takes connections",
  "peer:4": "did:peer:4, which takes connections",
};

async function create() {
  const method = select(METHODS);
  const keyType = select(
    ["Ed25519", "P-256", "P-384", "secp256k1", "BLS12381G2"].map((name) => [name, name]),
  );
  const run = () => api.post("/v1/dids", { method: method.value, keyType: keyType.value });
  await ask(
    { title: "New DID", submit: "Create DID", run },
    field("Method", method),
    field("Key type", keyType),
  );
}

/** @type {(dids: OwnDid[]) => HTMLElement} */
const render = table({
  DID: (one) => copyable(one.did, "DID"),
  "Key type": (one) => one.keyType,
  Made: (one) => when(one.createdAt),
});

/** @type {View} */
export async function dids({ signal }) {
  const nothing = () =>
    empty(
      "There are no DIDs.",
      "Make one with New DID to issue credentials, or to be issued them.",
    );
  const listed = await list({ path: "/v1/dids", events: ["did."], signal, empty: nothing, render });
  const lead = "Invitations and connections get DIDs of their own, which are not listed here.";
  return page("DIDs", { lead, actions: action("New DID", create, "primary") }, listed.element);
}
