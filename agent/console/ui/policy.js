// A definition's policy, as a form and as words.

import { h } from "../lib/dom.js";
import { checkbox, codeBox, field, select } from "./forms.js";
import { facts } from "./layout.js";

/** @import { Policy } from "../lib/types.js" */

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

const didsIn = (/** @type {HTMLTextAreaElement} */ box) =>
  box.value.split(/[\s,]+/).filter(Boolean);
const listed = (/** @type {string[]} */ dids) => dids.map((did) => h("p", {}, h("code", {}, did)));

/**
 * @param {Partial<Policy>} policy
 * @param {string[]} descriptorIds Those that get a box for issuers of their own.
 */
export function policyForm(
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
      field(
        "Trusted issuers",
        issuers,
        "One DID to a line. With none, any issuer passes and the reviewer judges.",
      ),
      ...own.map(({ id, box }) =>
        field(`Issuers for “${id}”`, box, "If any are listed, only they can answer this part."),
      ),
      field("Review", review),
      ...boxes.map(({ label, hint, box }) => field(label, box, hint)),
    ],
    value: () => ({
      ...policy,
      trustedIssuers: didsIn(issuers),
      descriptorIssuers: Object.fromEntries(
        own.filter(({ box }) => didsIn(box).length).map(({ id, box }) => [id, didsIn(box)]),
      ),
      review: review.value,
      ...Object.fromEntries(boxes.map(({ name, box }) => [name, box.checked])),
    }),
  };
}

/** @param {Policy} policy */
export function policyFacts(policy) {
  return facts({
    "Trusted issuers": policy.trustedIssuers.length ? listed(policy.trustedIssuers) : "None listed",
    ...Object.fromEntries(
      Object.entries(policy.descriptorIssuers).map(([id, dids]) => [
        `Issuers for “${id}”`,
        listed(dids),
      ]),
    ),
    Review: REVIEW[policy.review],
    ...Object.fromEntries(SWITCHES.map(([name, label]) => [label, policy[name] ? "Yes" : "No"])),
  });
}
