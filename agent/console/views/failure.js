// Why one presentation did not verify.

import { api, url } from "../lib/api.js";
import { checkList } from "../ui/checks.js";
import { card, facts, page } from "../ui/layout.js";
import { exactly, link } from "../ui/values.js";

/** @import { FailedAttempt, View } from "../lib/types.js" */

/** @type {View} */
export async function failure({ me, id }) {
  /** @type {FailedAttempt} */
  const attempt = await api.get(url`/v1/presentations/failures/${id}`);
  const { connectionId, definitionId } = attempt;
  const summary = facts({
    Definition: definitionId && link("definitions", definitionId),
    From:
      connectionId && me.role === "admin"
        ? link("connections", connectionId, "A DIDComm connection")
        : attempt.submittedBy,
    Received: exactly(attempt.createdAt),
  });
  return page(
    "Failed attempt",
    { back: ["#/failures", "Failed attempts"] },
    card("Attempt", summary),
    card("Checks", checkList(attempt.checks)),
  );
}
