// Tables that more than one view shows.

import { h } from "../lib/dom.js";
import { definitionName, peerName, plain, sentence } from "../lib/words.js";
import { action } from "./feedback.js";
import { confirmed } from "./forms.js";
import { jsonDetails } from "./layout.js";
import { table } from "./list.js";
import { badge, link, short, when } from "./values.js";

/** @import { Connection, Exchange, StoredDocument } from "../lib/types.js" */

/** @type {(connections: Connection[]) => HTMLElement} */
export const connectionTable = table({
  Peer: (one) => link("connections", one.id, peerName(one)),
  State: (one) => badge(one.state),
  "Their DID": (one) => short(one.theirDid),
  Made: (one) => when(one.createdAt),
});

/** @param {Exchange} exchange */
export function exchangeTitle({ request, protocol, introduced, role, terms }) {
  if (terms?.manifest) return plain(terms.manifest.name ?? terms.manifest.id);
  if (terms)
    return terms.credential || terms.preview ? "Credential offer" : "Wish for a credential";
  if (introduced) return `Introduction to ${introduced.name}`;
  if (role === "mediator") return "Request for mediation";
  if (role === "requester") return "Invitation to connect";
  if (request) return definitionName(request.presentation_definition);
  return protocol.startsWith("present-proof") ? "Offer to present" : "Connection request";
}

/** @type {(exchanges: Exchange[]) => HTMLElement} */
export const exchangeTable = table({
  Exchange: (one) => link("exchanges", one.id, exchangeTitle(one)),
  Peer: (one) =>
    one.connectionId &&
    link("connections", one.connectionId, h("code", {}, one.connectionId.slice(0, 8))),
  "We are": (one) => sentence(one.role),
  State: (one) => badge(one.state),
  "Waits for": (one) =>
    one.submissionId && one.awaiting === "operator"
      ? "A reviewer"
      : { operator: badge("needs-you", "You"), peer: "The peer", none: "Nobody" }[one.awaiting],
  Started: (one) => when(one.createdAt),
});

/**
 * Documents that are stored under a URL.
 * @param {string} noun
 * @param {string} consequence What deleting one does.
 * @param {(url: string) => Promise<unknown>} remove
 * @returns {(documents: StoredDocument[]) => HTMLElement}
 */
export function documentTable(noun, consequence, remove) {
  const confirm = async (/** @type {string} */ url) => {
    await confirmed("Delete", `this ${noun.toLowerCase()}`, consequence, () => remove(url));
  };
  return table({
    [noun]: (one) => jsonDetails(one.url, one.document),
    Added: (one) => when(one.createdAt),
    Actions: (one) => action("Delete", () => confirm(one.url), "small"),
  });
}
