// Presentations that did not verify.

import { h } from "../lib/dom.js";
import { prose, sentence } from "../lib/words.js";
import { empty, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { link, when } from "../ui/values.js";

/** @import { FailedAttempt, View } from "../lib/types.js" */

/** @param {FailedAttempt} attempt */
function cause(attempt) {
  const check = attempt.checks.find((one) => one.result === "failed");
  return [
    link("failures", attempt.id, prose(check?.detail ?? attempt.reason)),
    h("p", { class: "hint" }, `Check: ${sentence(check?.name ?? "")}`),
  ];
}

/** @type {View} */
export async function failures({ signal }) {
  const listed = await list({
    path: "/v1/presentations/failures",
    events: ["submission.rejected"],
    signal,
    empty: () =>
      empty(
        "No presentation has failed.",
        "When a wallet's presentation does not verify, look here for the cause.",
      ),
    render: table({
      Cause: cause,
      Definition: (one) => one.definitionId ?? "Unknown",
      From: (one) => (one.connectionId ? "DIDComm" : one.submittedBy),
      Received: (one) => when(one.createdAt),
    }),
  });
  const lead = "These never reached the queue. A wallet is told only that verification failed.";
  return page("Failed attempts", { lead }, listed.element);
}
