// The dialogs of an issuance.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ask, checkbox, field, select } from "./forms.js";
import { credentialForm } from "./issuing.js";

/** @import { Exchange, Manifest } from "../lib/types.js" */

/** @param {Manifest} stored */
export function manifestName({ credential_manifest: { id, name } }) {
  return name ?? id;
}

/** @param {string} [none] The label of the choice of no manifest, if that is one. */
export async function manifestChoice(none) {
  /** @type {Manifest[]} */
  const stored = await api.all("/v1/manifests");
  const options = stored.map((one) => [one.credential_manifest.id, manifestName(one)]);
  const choice = select(none ? [["", none], ...options] : options);
  choice.required = !none;
  return choice;
}

/**
 * Asks for a credential to offer, and hands it to `send`.
 * @param {(offer: object) => Promise<any>} send
 */
export async function offerCredential(send) {
  const { fields, value } = await credentialForm(false);
  return ask({ title: "Offer a credential", submit: "Offer", run: () => send(value()) }, fields);
}

/** @param {string} connectionId */
export function issuanceActions(connectionId) {
  const start = (/** @type {string} */ route) => async (/** @type {object} */ body) => {
    const made = await api.post(`/v1/credentials/${route}`, { connectionId, ...body });
    location.hash = url`#/exchanges/${made.id}`;
  };
  const manifest = async () => {
    const choice = await manifestChoice();
    const run = () => start("offers")({ manifestId: choice.value });
    await ask({ title: "Offer a manifest", submit: "Offer", run }, field("Manifest", choice));
  };
  const propose = async () => {
    const comment = h("textarea", { rows: 3, maxlength: 2000, required: true });
    const run = () => start("proposals")({ comment: comment.value });
    await ask(
      { title: "Ask for a credential", submit: "Ask", run },
      field("What you want", comment),
    );
  };
  return {
    "Offer a credential": () => offerCredential(start("offers")),
    "Offer a manifest": manifest,
    "Ask for a credential": propose,
  };
}

/**
 * Asks a holder what to do with the credential.
 * @param {Exchange} exchange
 * @param {(body: object) => Promise<unknown>} accept
 */
export async function acceptOffer({ state }, accept) {
  const [name, keeps, confirms] = [h("input", { maxlength: 256 }), checkbox(true), checkbox()];
  const isOffer = state === "offer-received";
  const run = () =>
    accept({
      names: name.value.trim() ? [name.value.trim()] : null,
      store: keeps.checked,
      confirm: isOffer ? confirms.checked : null,
    });
  await ask(
    { title: isOffer ? "Accept the offer" : "Take the credential", submit: "Send", run },
    field("Call it", name, "A name for your own use."),
    field("Keep it in the wallet", keeps),
    isOffer && field("Ask me again when it has come", confirms),
  );
}
