// Exchanges.

import { h } from "../lib/dom.js";
import { empty, page } from "../ui/layout.js";
import { filteredList } from "../ui/list.js";
import { exchangeTable } from "../ui/tables.js";

/** @type {import("../lib/types.js").View} */
export async function exchanges({ signal }) {
  const listed = await filteredList(
    {
      All: "",
      "Waiting for you": "awaiting:operator",
      "Waiting for the peer": "awaiting:peer",
      Finished: "awaiting:none",
    },
    {
      path: "/v1/exchanges",
      events: ["exchange."],
      signal,
      empty: () =>
        empty(
          "There are no exchanges.",
          "Request a presentation on a ",
          h("a", { href: "#/connections" }, "connection"),
          " to start one.",
        ),
      render: exchangeTable,
    },
  );
  return page(
    "Exchanges",
    {
      lead: "Each presentation, issuance, handshake and introduction between this agent and a peer.",
    },
    listed.element,
  );
}
