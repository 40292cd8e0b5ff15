// A definition's policy, as a form and as words.

import { h } from "../lib/dom.js";
import { checkbox, codeBox, field, select } from "./forms.js";
import { facts } from "./layout.js";

/** @import { Policy } from "../lib/types.js" */

const REVIEW = { manual: "A reviewer decides", auto: "Approve at once what verifies" };

/** @type {["holderBinding" | "requireChallenge" | "allowUnchallenged" | "pendingAck", string, string][]} */
const SWITCHES = [
  [
    "holderBinding",
    "Credentials must belong to the holder",
    "Without this, a copy of someone else's credential passes.",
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

/** @param {Partial<Policy>} policy */
export function policyForm(policy = { holderBinding: true, pendingAck: true }) {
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
      field("Review", review),
      ...boxes.map(({ label, hint, box }) => field(label, box, hint)),
    ],
    value: () => ({
      ...policy,
      trustedIssuers: issuers.value.split(/[\s,]+/).filter(Boolean),
      review: review.value,
      ...Object.fromEntries(boxes.map(({ name, box }) => [name, box.checked])),
    }),
  };
}

/** @param {Policy} policy */
export function policyFacts(policy) {
  return facts({
    "Trusted issuers": policy.trustedIssuers.length
      ? policy.trustedIssuers.map((did) => h("p", {}, h("code", {}, did)))
      : "None listed",
    Review: REVIEW[policy.review],
    ...Object.fromEntries(SWITCHES.map(([name, label]) => [label, policy[name] ? "Yes" : "No"])),
  });
}
