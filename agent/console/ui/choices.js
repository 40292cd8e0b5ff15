// Choices among what the agent has stored.

import { api, url } from "../lib/api.js";
import { definitionName, peerName } from "../lib/words.js";
import { select } from "./forms.js";

/** @import { Connection, Definition, Mediator } from "../lib/types.js" */

/**
 * @param {string} [none] The label of the choice of no definition, if that is one.
 * @param {string | null} [chosen]
 */
export async function definitionChoice(none, chosen) {
  /** @type {Definition[]} */
  const stored = await api.all("/v1/presentations/definitions");
  const options = stored.map(({ presentation_definition: one }) => [one.id, definitionName(one)]);
  const choice = select(none ? [["", none], ...options] : options, chosen);
  choice.required = !none;
  return choice;
}

/**
 * How peers reach a new DID.
 *
 * @param {boolean} mayCollect Whether it can do without an endpoint.
 */
export async function viaChoice(mayCollect) {
  /** @type {Mediator[]} */
  const mediators = await api.all("/v1/mediators");
  const through = async (/** @type {Mediator} */ { id }) => {
    /** @type {Connection} */
    const peer = await api.get(url`/v1/connections/${id}`);
    return [id, `Through ${peerName(peer)}`];
  };
  return select([
    ["", "The default"],
    ["direct", "At this agent's own URL"],
    ...(mayCollect ? [["queue", "They cannot; collect from them"]] : []),
    ...(await Promise.all(mediators.filter((one) => one.state === "granted").map(through))),
  ]);
}
