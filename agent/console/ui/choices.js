// Choices among what the agent has stored.

import { api } from "../lib/api.js";
import { definitionName } from "../lib/words.js";
import { select } from "./forms.js";

/** @import { Definition } from "../lib/types.js" */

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
