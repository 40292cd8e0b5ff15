// Users' wallets. What one holds is shown only to whoever has its passphrase.

import { api, url } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { action } from "../ui/feedback.js";
import { ask, confirmed, field, form } from "../ui/forms.js";
import { card, empty, jsonDetails, page } from "../ui/layout.js";
import { list, poll, table } from "../ui/list.js";
import { badge, link, short, when } from "../ui/values.js";

/** @import { Asked, Profile, View } from "../lib/types.js" */

/** @typedef {(route: string, body?: object) => Promise<any>} Wallet */

const TYPES = {
  credential: "Credentials",
  connection: "Connections",
  key: "Keys",
  collection: "Collections",
  didResolutionResponse: "DID documents",
  metadata: "Metadata",
};

/** @param {string} autocomplete */
const passphrase = (autocomplete) => h("input", { type: "password", required: true, autocomplete });

async function create() {
  const [user, secret] = [h("input", { required: true }), passphrase("new-password")];
  const run = () =>
    api.post("/vcwallet/create-profile", { userID: user.value, localKMSPassphrase: secret.value });
  await ask(
    { title: "New wallet", submit: "Create", run },
    field("User", user),
    field("Passphrase", secret, "Nobody can open the wallet without it, not even an admin."),
  );
}

/** @param {Profile} profile */
async function erase({ userID }) {
  await confirmed("Erase", "this wallet", "Its keys and credentials are gone for good.", () =>
    api.delete(url`/v1/profiles/${userID}`),
  );
}

/** @type {(profiles: Profile[]) => HTMLElement} */
const render = table({
  User: (one) => link("wallets", one.userID),
  State: (one) => badge(one.open ? "active" : "ended", one.open ? "Open" : "Closed"),
  "Envelopes waiting": (one) => `${one.waiting}`,
  Created: (one) => when(one.createdAt),
  Actions: (one) => [
    one.open && action("Close", () => api.post("/vcwallet/close", { userID: one.userID }), "small"),
    action("Erase", () => erase(one), "small"),
  ],
});

/** @type {View} */
export async function wallets({ signal }) {
  const listed = await list({
    path: "/v1/profiles",
    events: ["profile."],
    signal,
    empty: () => empty("There are no wallets.", "Make one for each user with New wallet."),
    render,
  });
  poll(listed, signal);
  const lead = "Each user's keys and credentials, sealed under that user's passphrase.";
  return page(
    "Users' wallets",
    { lead, actions: action("New wallet", create, "primary") },
    listed.element,
  );
}

/**
 * @param {Wallet} call
 * @param {() => Promise<void>} reload
 */
async function contents(call, reload) {
  /** @type {(route: string, one: Asked) => () => Promise<void>} */
  const decide = (route, one) => () => call(route, { threadID: one.threadID }).then(reload);
  /** @type {(pending: Asked[]) => HTMLElement} */
  const waiting = table({
    From: (one) => one.label ?? short(one.connectionID),
    Message: (one) =>
      jsonDetails(
        one.topic === "proof" ? "Asks for a presentation" : "Offers a credential",
        one.message,
      ),
    Actions: (one) => [
      action(
        "Accept",
        decide(one.topic === "proof" ? "present-proof" : "request-credential", one),
        "small",
      ),
      action("Decline", decide("decline", one), "small"),
    ],
  });
  const { pending } = await call("pending");
  const cards = pending.length ? [card("Waiting for an answer", waiting(pending))] : [];
  for (const [contentType, title] of Object.entries(TYPES)) {
    const entries = Object.entries((await call("getall", { contentType })).contents);
    if (entries.length)
      cards.push(
        card(
          title,
          entries.map(([id, one]) => jsonDetails(id, one)),
        ),
      );
  }
  return cards.length ? cards : empty("The wallet is empty.", "Its user fills it through the API.");
}

/** @type {View} */
export async function wallet({ id: userID = "" }) {
  await api.get(url`/vcwallet/profile/${userID}`);
  const [body, secret] = [h("div", { class: "stack" }), passphrase("current-password")];
  const open = async () => {
    const { token } = await api.post("/vcwallet/open", {
      userID,
      localKMSPassphrase: secret.value,
    });
    /** @type {Wallet} */
    const call = (route, more) => api.post(`/vcwallet/${route}`, { userID, auth: token, ...more });
    /** @returns {Promise<void>} */
    const reload = async () => {
      fill(
        body,
        h("div", { class: "row" }, action("Refresh", reload)),
        await contents(call, reload),
      );
    };
    await reload();
  };
  fill(body, card("Locked", form({ submit: "Open", run: open }, field("Passphrase", secret))));
  return page(userID, { back: ["#/wallets", "Users' wallets"] }, body);
}
