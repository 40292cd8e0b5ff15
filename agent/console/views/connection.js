// One connection, with its exchanges and messages.

import { api, url, where } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { peerName, sentence } from "../lib/words.js";
import { definitionChoice } from "../ui/choices.js";
import { action } from "../ui/feedback.js";
import { ask, confirmed, field, select } from "../ui/forms.js";
import { askForIntroduction } from "../ui/introduce.js";
import { issuanceActions } from "../ui/offering.js";
import { card, empty, facts, jsonDetails, live, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { exchangeTable } from "../ui/tables.js";
import { badge, copyable, exactly, when } from "../ui/values.js";

/** @import { Connection, Message, View } from "../lib/types.js" */

const ROLES = {
  submitter: "Submitter: its own submissions",
  reviewer: "Reviewer: reads and decides all",
  admin: "Admin: also changes definitions",
};

/** @type {(messages: Message[]) => HTMLElement} */
const messageTable = table({
  Message: (one) =>
    one.content === undefined
      ? jsonDetails(one.type, one.message)
      : h("bdi", { class: "prose" }, one.content),
  From: (one) => (one.direction === "inbound" ? "The peer" : "Us"),
  When: (one) => when(one.createdAt),
});

/** @type {View} */
export async function connection({ id, signal }) {
  const path = url`/v1/connections/${id}`;
  const exchanges = await list({
    path: "/v1/exchanges",
    filter: () => where({ connection_id: id }),
    events: ["exchange."],
    signal,
    empty: () => empty("There are no exchanges.", "Start one with Request a presentation."),
    render: exchangeTable,
  });
  const messages = await list({
    path: `${path}/messages`,
    events: ["message."],
    signal,
    empty: () => empty("There are no messages.", "Write one with Send a message."),
    render: messageTable,
  });

  const requestProof = async () => {
    const definition = await definitionChoice();
    const run = () =>
      api.post("/v1/presentations/requests", { connectionId: id, definitionId: definition.value });
    const made = await ask(
      { title: "Request a presentation", submit: "Send request", run },
      field("Ask for", definition),
    );
    if (made) location.hash = url`#/exchanges/${made.id}`;
  };
  const write = async () => {
    const text = h("textarea", { rows: 4, required: true });
    const run = () => api.post(`${path}/messages`, { content: text.value });
    if (await ask({ title: "Send a message", submit: "Send", run }, field("Text", text)))
      await messages.restart();
  };
  const grant = async (/** @type {Connection} */ one) => {
    const role = select(ROLES, one.role);
    const run = () => api.put(`${path}/role`, { role: role.value });
    await ask(
      { title: "Change the peer's role", submit: "Change role", run },
      field("Role in the review protocol", role),
    );
  };
  const end = async () => {
    await confirmed(
      "End",
      "this connection",
      "The peer is told. Open exchanges end, and no verdict can reach it any more.",
      () => api.delete(path),
    );
  };

  const remove = async () => {
    const consequence =
      "Its keys are deleted, and anything that has yet to reach the peer is dropped.";
    if (
      await confirmed("Remove", "this connection", consequence, () =>
        api.delete(`${path}?remove=true`),
      )
    )
      location.hash = "#/connections";
  };

  let title = "";
  const shown = await live(
    { load: () => api.get(path), events: ["connection."], signal },
    (/** @type {Connection} */ one) => {
      title = peerName(one);
      const details = facts({
        State: [badge(one.state), one.reason && ` ${one.reason}`],
        "Calls itself": one.theirLabel && [
          h("bdi", {}, one.theirLabel),
          h("span", { class: "muted" }, " (unverified)"),
        ],
        "Their DID": copyable(one.theirDid, "peer's DID"),
        "Our DID": one.myDid && copyable(one.myDid, "DID that we use"),
        "Made by": one.protocol,
        Role: sentence(one.role),
        Made: exactly(one.createdAt),
      });
      const tools = [
        action("Request a presentation", requestProof, "primary"),
        ...Object.entries(issuanceActions(id)).map(([label, task]) => action(label, task)),
        action("Send a message", write),
        action(
          "Ping",
          async () => `The peer answered in ${(await api.post(`${path}/ping`)).roundTripMs} ms.`,
        ),
        action("Ask for an introduction", () => askForIntroduction(id)),
        one.protocol === "out-of-band/2.0" &&
          action("Rotate our DID", () =>
            api.post(`${path}/rotate`).then(() => "Rotated. The peer is being told."),
          ),
        action("Change role", () => grant(one)),
        action("End", end),
      ];
      return card(
        "Connection",
        details,
        h(
          "div",
          { class: "row" },
          one.state === "active"
            ? tools
            : one.state === "ended"
              ? action("Remove", remove)
              : action("End", end),
        ),
      );
    },
  );
  return page(
    title,
    { back: ["#/connections", "Connections"] },
    shown,
    h("h2", {}, "Exchanges"),
    exchanges.element,
    h("h2", {}, "Messages"),
    messages.element,
  );
}
