// The dialogs of an introduction.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { peerName } from "../lib/words.js";
import { ask, checkbox, field, select } from "./forms.js";

/** @import { Connection, Exchange } from "../lib/types.js" */

/** @returns {Promise<Connection[]>} */
function active() {
  return api.all("/v1/connections", "state:active");
}

export async function introduce() {
  const peers = (await active()).map((peer) => ({ peer, box: checkbox() }));
  const run = () =>
    api.post("/v1/introductions", {
      connectionIds: peers.filter(({ box }) => box.checked).map(({ peer }) => peer.id),
    });
  const made = await ask(
    { title: "Introduce peers to each other", submit: "Propose", run },
    h("p", {}, "Choose two or more. Each is told what the others call themselves, and may say no."),
    peers.map(({ peer, box }) => field(peerName(peer), box)),
  );
  if (made) location.hash = "#/exchanges";
}

/** @param {string} connectionId */
export async function askForIntroduction(connectionId) {
  const [name, description] = [
    h("input", { required: true, maxlength: 256 }),
    h("input", { maxlength: 1024 }),
  ];
  const run = () =>
    api.post("/v1/introductions/requests", {
      connectionId,
      name: name.value,
      description: description.value || null,
    });
  const made = await ask(
    { title: "Ask for an introduction", submit: "Ask", run },
    field("To whom", name),
    field("More about them", description),
  );
  if (made) location.hash = url`#/exchanges/${made.id}`;
}

/**
 * Asks what an accept needs: a candidate of an introducer, and of an introducee whether to invite.
 * @param {Exchange} exchange
 * @param {(body: object) => Promise<unknown>} accept
 */
export async function acceptIntroduction({ role, connectionId }, accept) {
  if (role === "introducee") {
    const invites = checkbox(true);
    const run = () => accept({ withInvitation: invites.checked });
    const hint = "Without one, you meet only if the other party gives one.";
    await ask(
      { title: "Agree to meet", submit: "Agree", run },
      field("Give them an invitation", invites, hint),
    );
    return;
  }
  const others = (await active()).filter((peer) => peer.id !== connectionId);
  const candidate = select(others.map((peer) => [peer.id, peerName(peer)]));
  candidate.required = true;
  const run = () => accept({ connectionId: candidate.value });
  await ask({ title: "Name a candidate", submit: "Propose", run }, field("Candidate", candidate));
}
