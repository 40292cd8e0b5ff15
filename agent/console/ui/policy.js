// A definition's policy, as a form and as words.

import { h } from "../lib/dom.js";
import { checkbox, codeBox, field, select, wordsIn } from "./forms.js";
import { facts } from "./layout.js";
import { identifiers } from "./values.js";

/** @import { Issuer, Policy } from "../lib/types.js" */

const REVIEW = { manual: "A reviewer decides", auto: "Approve at once what verifies" };

/** @type {["decisionPoint" | "severalHolders" | "holderBinding" | "requireChallenge" | "allowUnchallenged" | "pendingAck", string, string][]} */
const SWITCHES = [
  [
    "decisionPoint",
    "Ask the decision point about other issuers",
    "It is named in the settings. If it is down, nothing passes.",
  ],
  [
    "holderBinding",
    "Credentials must belong to the holder",
    "Without this, a copy of someone else's credential passes.",
  ],
  [
    "severalHolders",
    "Allow several signers in one submission",
    "Two people could then answer together.",
  ],
  ["requireChallenge", "Require a challenge over HTTP", "DIDComm always has one."],
  [
    "allowUnchallenged",
    "Allow wallets that answer no challenge",
    "Their presentations could have been made for someone else.",
  ],
  [
    "pendingAck",
    "Tell the holder that a review is pending",
    "Turn off for wallets that take any answer as final.",
  ],
];

/**
 * A box of issuers, with a choice that adds a known one to it.
 * @param {Issuer[]} known
 * @param {HTMLTextAreaElement} box
 * @param {{ label: string, hint: string, adding: string }} words
 */
function issuerField(known, box, { label, hint, adding }) {
  const choice = select([["", "Choose…"], ...known.map(({ id, name }) => [id, `${name} (${id})`])]);
  const add = () => {
    box.value = [...new Set([...wordsIn(box), choice.value])].join("\n").trim();
    choice.value = "";
  };
  const button = h("button", { type: "button", class: "small", onclick: add }, "Add");
  const adder = h("div", { class: "filters" }, field(adding, choice), button);
  return h("div", { class: "stack" }, field(label, box, hint), known.length > 0 && adder);
}

/**
 * @param {Issuer[]} known
 * @param {Partial<Policy>} policy
 * @param {string[]} descriptorIds Those that get a box for issuers of their own.
 */
export function policyForm(
  known,
  policy = { holderBinding: true, pendingAck: true },
  descriptorIds = Object.keys(policy.descriptorIssuers ?? {}),
) {
  const lists = new Map(Object.entries(policy.descriptorIssuers ?? {}));
  const own = descriptorIds.map((id) => ({
    id,
    box: codeBox(2, lists.get(id)?.join("\n"), false),
  }));
  const issuers = codeBox(3, policy.trustedIssuers?.join("\n"), false);
  const review = select(REVIEW, policy.review);
  const boxes = SWITCHES.map(([name, label, hint]) => ({
    name,
    label,
    hint,
    box: checkbox(policy[name]),
  }));
  return {
    fields: [
      issuerField(known, issuers, {
        label: "Trusted issuers",
        hint: "One issuer's id or DID to a line. With none, any issuer passes and the reviewer judges.",
        adding: "Known issuer to trust",
      }),
      ...own.map(({ id, box }) =>
        issuerField(known, box, {
          label: `Issuers for “${id}”`,
          hint: "If any are listed, only they can answer this part.",
          adding: `Known issuer for “${id}”`,
        }),
      ),
      field("Review", review),
      ...boxes.map(({ label, hint, box }) => field(label, box, hint)),
    ],
    value: () => ({
      ...policy,
      trustedIssuers: wordsIn(issuers),
      descriptorIssuers: Object.fromEntries(
        own.filter(({ box }) => wordsIn(box).length).map(({ id, box }) => [id, wordsIn(box)]),
      ),
      review: review.value,
      ...Object.fromEntries(boxes.map(({ name, box }) => [name, box.checked])),
    }),
  };
}

/** @param {Policy} policy */
export function policyFacts(policy) {
  return facts({
    "Trusted issuers": policy.trustedIssuers.length
      ? identifiers(policy.trustedIssuers)
      : "None listed",
    ...Object.fromEntries(
      Object.entries(policy.descriptorIssuers).map(([id, dids]) => [
        `Issuers for “${id}”`,
        identifiers(dids),
      ]),
    ),
    Review: REVIEW[policy.review],
    ...Object.fromEntries(SWITCHES.map(([name, label]) => [label, policy[name] ? "Yes" : "No"])),
  });
}
