// Which view answers which address, and who may see it.

import { connection } from "./views/connection.js";
import { connections } from "./views/connections.js";
import { contexts } from "./views/contexts.js";
import { credentials } from "./views/credentials.js";
import { definition } from "./views/definition.js";
import { definitions } from "./views/definitions.js";
import { deliveries } from "./views/deliveries.js";
import { dids } from "./views/dids.js";
import { events } from "./views/events.js";
import { exchange } from "./views/exchange.js";
import { exchanges } from "./views/exchanges.js";
import { failure } from "./views/failure.js";
import { failures } from "./views/failures.js";
import { invitation } from "./views/invitation.js";
import { invitations } from "./views/invitations.js";
import { issued } from "./views/issued.js";
import { issuers } from "./views/issuers.js";
import { manifest, manifests } from "./views/manifests.js";
import { mailboxes } from "./views/mailboxes.js";
import { mediators } from "./views/mediators.js";
import { newDefinition } from "./views/new-definition.js";
import { operations } from "./views/operations.js";
import { queue } from "./views/queue.js";
import { schemas } from "./views/schemas.js";
import { tokens } from "./views/tokens.js";
import { wallet, wallets } from "./views/wallets.js";
import { webhooks } from "./views/webhooks.js";

/** @import { Role, View } from "./lib/types.js" */

/**
 * @typedef {object} Route
 * @property {string} path
 * @property {string} label
 * @property {string} [group] Its heading in the menu. Without one it is not in the menu.
 * @property {Role} role The least role that may see it.
 * @property {View} view
 * @property {View} [item] The view of one item, at `path/id`.
 * @property {string} [count] The list whose length stands beside it in the menu.
 */

/** @type {Route[]} */
// prettier-ignore
const ROUTES = [
  { group: "Review", path: "review", label: "Queue", role: "reviewer", view: queue, item: queue, count: "/v1/operations?filter=done:false" },
  { group: "Review", path: "failures", label: "Failed attempts", role: "reviewer", view: failures, item: failure },
  { group: "Review", path: "operations", label: "Operations", role: "submitter", view: operations },
  { group: "Review", path: "definitions", label: "Definitions", role: "submitter", view: definitions, item: definition },
  { group: "Review", path: "manifests", label: "Manifests", role: "reviewer", view: manifests, item: manifest },
  { path: "new-definition", label: "New definition", role: "admin", view: newDefinition },
  { group: "Trust", path: "issuers", label: "Issuers", role: "reviewer", view: issuers },
  { group: "Trust", path: "contexts", label: "Contexts", role: "admin", view: contexts },
  { group: "Trust", path: "schemas", label: "Schemas", role: "admin", view: schemas },
  { group: "Peers", path: "invitations", label: "Invitations", role: "admin", view: invitations, item: invitation },
  { group: "Peers", path: "connections", label: "Connections", role: "admin", view: connections, item: connection },
  { group: "Peers", path: "exchanges", label: "Exchanges", role: "admin", view: exchanges, item: exchange, count: "/v1/exchanges?filter=awaiting:operator+state!=pending-review" },
  { group: "Peers", path: "mediators", label: "Mediators", role: "admin", view: mediators },
  { group: "Peers", path: "mailboxes", label: "Mailboxes", role: "admin", view: mailboxes },
  { group: "Wallet", path: "credentials", label: "Credentials", role: "admin", view: credentials },
  { group: "Wallet", path: "issued", label: "Issued", role: "admin", view: issued },
  { group: "Wallet", path: "dids", label: "DIDs", role: "admin", view: dids },
  { group: "Wallet", path: "wallets", label: "Users' wallets", role: "admin", view: wallets, item: wallet },
  { group: "System", path: "deliveries", label: "Deliveries", role: "admin", view: deliveries, count: "/v1/deliveries?filter=state:dead" },
  { group: "System", path: "events", label: "Audit trail", role: "reviewer", view: events },
  { group: "System", path: "webhooks", label: "Webhooks", role: "admin", view: webhooks },
  { group: "System", path: "tokens", label: "Tokens", role: "admin", view: tokens },
];

const RANKS = ["submitter", "reviewer", "admin"];

/** @param {Role} role */
export function routesFor(role) {
  return ROUTES.filter((route) => RANKS.indexOf(role) >= RANKS.indexOf(route.role));
}
