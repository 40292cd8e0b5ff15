// The dialog that makes or changes an issuer.

import { api, ApiError, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ask, codeBox, field, wordsIn } from "./forms.js";

/** @import { Issuer } from "../lib/types.js" */

/** @param {string} name */
function idFor(name) {
  const words = name.normalize("NFKD").replaceAll(/\p{M}/gu, "").toLowerCase();
  return (words.match(/[a-z0-9]+/g) ?? []).join("-").slice(0, 128);
}

/**
 * Resolves to what the operator is told, unless it was cancelled.
 * @param {Partial<Issuer>} [issuer] Without an id, a new one is made.
 */
export function editIssuer(issuer = {}) {
  const name = h("input", { required: true, maxlength: 200, value: issuer.name });
  const id = h("input", { required: true, value: issuer.id, readonly: Boolean(issuer.id) });
  const dids = codeBox(3, issuer.dids?.join("\n"), false);
  const signers = codeBox(2, issuer.statusSigners?.join("\n"), false);
  if (!issuer.id) name.oninput = () => (id.value = idFor(name.value));
  id.oninput = () => (name.oninput = null);

  const run = async () => {
    const path = url`/v1/issuers/${id.value.trim()}`;
    const stored = await api.get(path).catch((error) => {
      if (error.status !== 404) throw error;
    });
    // The API replaces a record without asking, which here would be a surprise.
    if (stored && JSON.stringify(stored) !== JSON.stringify(issuer)) {
      const error = issuer.id
        ? "the issuer has changed meanwhile. Close this, and make your change again"
        : `the issuer “${stored.name}” has this id already`;
      throw new ApiError(409, { error });
    }
    await api.put(path, { name: name.value, dids: wordsIn(dids), statusSigners: wordsIn(signers) });
    return "Saved. It counts from the next verification or approval.";
  };
  return ask(
    { title: issuer.id ? "Change the issuer" : "New issuer", submit: "Save issuer", run },
    field("Name", name, "Reviewers see it beside each of its credentials."),
    field("Id", id, "Policies list it by this."),
    field("DIDs", dids, "One to a line: those that it signs credentials with."),
    field("Status signers", signers, "The DIDs of services that may sign its status lists."),
  );
}
