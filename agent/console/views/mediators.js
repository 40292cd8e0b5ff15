// The mediators that take messages for this agent.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { peerName } from "../lib/words.js";
import { action } from "../ui/feedback.js";
import { ask, checkbox, confirmed, field, select } from "../ui/forms.js";
import { empty, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { badge, link, when } from "../ui/values.js";

/** @import { Connection, Mediator, View } from "../lib/types.js" */

const PICKUP = {
  live: "Live, over a WebSocket",
  poll: "By polling",
  off: "It posts them to this agent",
};

async function request() {
  /** @type {Connection[]} */
  const peers = await api.all("/v1/connections");
  const active = peers.filter((one) => one.state === "active");
  const peer = select(active.map((one) => [one.id, peerName(one)]));
  peer.required = true;
  const [pickup, isDefault] = [select(PICKUP), checkbox(true)];
  const run = () =>
    api.post("/v1/mediators", {
      connectionId: peer.value,
      pickup: pickup.value,
      default: isDefault.checked,
    });
  await ask(
    { title: "Ask for mediation", submit: "Ask", run },
    field("Mediator", peer, "Accept its invitation under Connections first."),
    field("Messages arrive", pickup),
    field("Use it for new connections and invitations", isDefault),
  );
}

/** @param {Mediator} mediator */
async function toggle(mediator) {
  await api.put(url`/v1/mediators/${mediator.id}`, { default: !mediator.default });
}

/** @param {Mediator} mediator */
async function leave({ id }) {
  await confirmed("Remove", "this mediator", "Peers that write through it lose their way.", () =>
    api.delete(url`/v1/mediators/${id}`),
  );
}

/** @type {(mediators: Mediator[]) => HTMLElement} */
const render = table({
  Connection: (one) => link("connections", one.id, h("code", {}, one.id.slice(0, 8))),
  State: (one) => [badge(one.state), h("p", { class: "hint" }, one.reason)],
  Protocol: (one) => one.protocol,
  Default: (one) => (one.default ? "Yes" : "No"),
  Asked: (one) => when(one.createdAt),
  Actions: (one) => [
    action(one.default ? "Use only by choice" : "Use by default", () => toggle(one), "small"),
    action("Remove", () => leave(one), "small"),
  ],
});

/** @type {View} */
export async function mediators({ signal }) {
  const listed = await list({
    path: "/v1/mediators",
    events: ["mediator."],
    signal,
    empty: () =>
      empty("There are no mediators.", "Ask a peer for mediation if nobody can reach this agent."),
    render,
  });
  const lead = "A mediator keeps the messages for this agent until it collects them.";
  return page(
    "Mediators",
    { lead, actions: action("Ask for mediation", request, "primary") },
    listed.element,
  );
}
