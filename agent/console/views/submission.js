// One submission: what was asked beside what was shown, its checks, and the decision.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { definitionName } from "../lib/words.js";
import { asked } from "../ui/asked.js";
import { checkList } from "../ui/checks.js";
import { display } from "../ui/display.js";
import { action, notify } from "../ui/feedback.js";
import { ask, confirmed, field } from "../ui/forms.js";
import { card, facts, live } from "../ui/layout.js";
import { copyable, exactly, link, statusBadge } from "../ui/values.js";

/** @import { Caller, Submission } from "../lib/types.js" */

/** @param {{ me: Caller, id: string, signal: AbortSignal, decided: () => Promise<void> }} options */
export function submission({ me, id, signal, decided }) {
  const path = url`/v1/presentations/submissions/${id}`;

  /** @type {(one: Submission, reload: () => Promise<void>) => import("../lib/dom.js").Child} */
  const render = (one, reload) => {
    const name = definitionName(one.presentation_definition);
    const unlisted = one.credentials.some((shown) => !shown.trusted);
    const warning = () =>
      unlisted &&
      h(
        "p",
        { class: "callout warn" },
        "An issuer is not on a list of trusted issuers. Anyone can sign a credential: make sure you know who did.",
      );

    const button = (/** @type {boolean} */ approved) => {
      const [verb, key, style] = approved ? ["Approve", "a", "approve"] : ["Deny", "d", "danger"];
      const onclick = async () => {
        const reason = h("textarea", { rows: 3, maxlength: 2000, required: true });
        const run = async () => {
          if (!approved && !reason.value.trim()) throw new Error("Give a reason.");
          return api.put(`${path}/review`, { approved, reason: reason.value });
        };
        const content = approved
          ? [h("p", {}, "The holder is told at once. This cannot be undone."), warning()]
          : field("Reason", reason, "The holder is told this.");
        if (!(await ask({ title: `${verb} “${name}”?`, submit: verb, style, run }, content)))
          return;
        notify(`${approved ? "Approved" : "Denied"} “${name}”.`);
        await reload();
        await decided();
      };
      return h(
        "button",
        { class: style, "aria-keyshortcuts": key, onclick },
        verb,
        h("kbd", { "aria-hidden": "true" }, key),
      );
    };
    const erase = async () => {
      const consequence = "What was shown, and by whom, is deleted for good. The decision is kept.";
      if (await confirmed("Erase", "the personal data", consequence, () => api.delete(path)))
        await reload();
    };

    const pending = one.status === "PENDING";
    const head = h(
      "div",
      { class: "page-head" },
      h("div", { class: "row" }, h("h2", { tabindex: -1 }, name), statusBadge(one.status)),
      h(
        "div",
        { class: "row" },
        pending
          ? [button(true), button(false)]
          : me.role === "admin" && !one.erased && action("Erase personal data", erase),
      ),
    );
    const source =
      one.connectionId && me.role === "admin"
        ? link("connections", one.connectionId, "DIDComm")
        : one.connectionId && "DIDComm";
    const others = [...new Set(one.holders)].filter((did) => did !== one.holder);
    const summary = facts({
      Holder: one.holder && copyable(one.holder, "holder's DID"),
      "Also signed by": others.length ? others.map((did) => copyable(did, "holder's DID")) : null,
      Received: [exactly(one.createdAt), !one.erased && [" over ", source ?? "HTTP"]],
      Reviewed: one.reviewedAt && [exactly(one.reviewedAt), " by ", h("bdi", {}, one.reviewedBy)],
      Reason: one.reason,
      History: h("a", { href: url`#/events?about=${one.id}` }, "In the audit trail"),
    });
    const shown = one.erased
      ? h("p", { class: "callout" }, "The personal data has been erased.")
      : asked(one.presentation_definition, one);
    const passed = one.checks.filter((check) => check.result === "passed").length;
    return [
      h("section", { class: "card" }, head, summary, pending && warning(), shown),
      one.issues && card(pending ? "Approving issues" : "Applied for", one.issues.map(display)),
      card(
        `Checks: ${passed} passed, ${one.checks.length - passed} not made`,
        checkList(one.checks),
      ),
    ];
  };
  /** A submission keeps the verdict of its time, but a reviewer must know who is trusted now. */
  const load = async () => {
    /** @type {Submission} */
    const one = await api.get(path);
    if (one.status !== "PENDING" || one.issues) return one;
    const policy = await api.get(url`/v1/presentations/definitions/${one.definitionId}`).then(
      (stored) => stored.policy,
      () => null,
    );
    const listed = [policy?.trustedIssuers, Object.values(policy?.descriptorIssuers ?? {})].flat(2);
    for (const shown of policy && !policy.decisionPoint ? one.credentials : [])
      shown.trusted &&=
        listed.includes(shown.issuer) || listed.includes(shown.issuerId ?? shown.issuer);
    return one;
  };
  return live({ load, events: ["submission.", "definition.", "issuer."], signal }, render);
}
