// The dialogs that make an invitation, and that accept someone else's.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { readTyped } from "../lib/json.js";
import { definitionChoice, viaChoice } from "./choices.js";
import { ask, checkbox, codeBox, field, select } from "./forms.js";

const LIFETIMES = {
  "": "The default",
  900: "15 minutes",
  3600: "1 hour",
  86400: "1 day",
  2592000: "30 days",
};

const PROTOCOLS = {
  "out-of-band/2.0": "DIDComm v2",
  "didexchange/1.1": "Aries: DID exchange 1.1",
  "didexchange/1.0": "Aries: DID exchange 1.0",
  "connections/1.0": "Aries: connections 1.0",
};

/** @param {string} [definitionId] */
export async function invite(definitionId) {
  const definition = await definitionChoice("Nothing; just connect", definitionId);
  const label = h("input", { maxlength: 256 });
  const protocol = select(PROTOCOLS);
  const via = await viaChoice(false);
  const lifetime = select(LIFETIMES, "");
  const [multiUse, attach, approve] = [checkbox(), checkbox(), checkbox()];
  const run = () =>
    api.post("/v1/invitations", {
      definitionId: definition.value || null,
      protocol: protocol.value,
      via: via.value || null,
      label: label.value.trim() || null,
      expiresIn: Number(lifetime.value) || null,
      multiUse: multiUse.checked,
      attachRequest: attach.checked,
      autoAccept: !approve.checked,
    });
  const made = await ask(
    { title: "New invitation", submit: "Create invitation", run },
    field("Ask for", definition),
    field("The wallet speaks", protocol),
    field("It reaches you", via),
    field("Your name", label, "What the wallet shows. The agent's own label, unless given."),
    field("Expires after", lifetime, "By default an invitation for many has no end."),
    field("Any number of wallets may use it", multiUse),
    field(
      "Put the request in the invitation",
      attach,
      "For wallets that do not propose first. One use only.",
    ),
    field("Approve each connection by hand", approve),
  );
  if (made) location.hash = url`#/invitations/${made.id}`;
}

export async function acceptInvitation() {
  const text = codeBox(4);
  const alias = h("input", { maxlength: 256 });
  const via = await viaChoice(true);
  const reuse = checkbox();
  const run = async () => {
    const given = text.value.trim();
    const target = given.startsWith("{")
      ? { invitation: readTyped(given) }
      : { [given.startsWith("did:") ? "did" : "url"]: given };
    return api.post("/v1/connections", {
      ...target,
      alias: alias.value.trim() || null,
      reuse: reuse.checked,
      via: via.value || null,
    });
  };
  const made = await ask(
    { title: "Accept an invitation", submit: "Connect", run },
    field(
      "Invitation",
      text,
      "Its link, its JSON, or a DID. No credential is shown until you agree.",
    ),
    field("Call them", alias, "A name for your own use."),
    field("They reach you", via),
    field("Use a connection that I have with this inviter", reuse, "For Aries invitations."),
  );
  if (made) location.hash = url`#/connections/${made.id}`;
}
