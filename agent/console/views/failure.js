// Why one presentation did not verify.

import { api, url } from "../lib/api.js";
import { checkList } from "../ui/checks.js";
import { action } from "../ui/feedback.js";
import { confirmed } from "../ui/forms.js";
import { card, facts, page } from "../ui/layout.js";
import { exactly, link } from "../ui/values.js";

/** @import { FailedAttempt, View } from "../lib/types.js" */

/** @type {View} */
export async function failure({ me, id }) {
  const path = url`/v1/presentations/failures/${id}`;
  /** @type {FailedAttempt} */
  const attempt = await api.get(path);
  const { connectionId, definitionId } = attempt;
  const summary = facts({
    Definition: definitionId && link("definitions", definitionId),
    From:
      connectionId && me.role === "admin"
        ? link("connections", connectionId, "A DIDComm connection")
        : attempt.submittedBy,
    Received: exactly(attempt.createdAt),
  });
  const erase = async () => {
    const consequence = "Its checks, and the values that they quote, are deleted.";
    if (await confirmed("Erase", "this attempt", consequence, () => api.delete(path)))
      location.hash = "#/failures";
  };
  return page(
    "Failed attempt",
    {
      back: ["#/failures", "Failed attempts"],
      actions: me.role === "admin" && action("Erase", erase),
    },
    card("Attempt", summary),
    card("Checks", checkList(attempt.checks, me.role === "admin")),
  );
}
