// One exchange: its timeline, what it is about, and the decision that it waits for.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { peerName, sentence } from "../lib/words.js";
import { asked } from "../ui/asked.js";
import { checkList } from "../ui/checks.js";
import { definitionChoice } from "../ui/choices.js";
import { action, messageOf } from "../ui/feedback.js";
import { ask, field } from "../ui/forms.js";
import { acceptIntroduction } from "../ui/introduce.js";
import { described, display } from "../ui/display.js";
import { acceptOffer, offerCredential } from "../ui/offering.js";
import { card, facts, live, page } from "../ui/layout.js";
import { exchangeTitle } from "../ui/tables.js";
import { badge, exactly, link, when } from "../ui/values.js";

/** @import { Connection, Display, Exchange, View } from "../lib/types.js" */
/** @typedef {{ credentialIds?: string[], credentials?: unknown[], obstacle?: string }} Disclosure */
/** @typedef {{ one: Exchange, peer: Connection | null, disclosure: Disclosure | null, outputs: Display[] }} Loaded */

/** @type {View} */
export async function exchange({ id, signal }) {
  const path = url`/v1/exchanges/${id}`;

  /** @returns {Promise<Loaded>} */
  const load = async () => {
    /** @type {Exchange} */
    const one = await api.get(path);
    const peer = one.connectionId
      ? await api.get(url`/v1/connections/${one.connectionId}`).catch(() => null)
      : null;
    const manifest = one.terms?.manifest;
    const asks =
      one.role === "holder" && one.state === (manifest ? "offer-received" : "request-received");
    const disclosure = asks
      ? await api.get(`${path}/disclosure`).catch((error) => ({ obstacle: messageOf(error) }))
      : null;
    const outputs = manifest
      ? await api.post("/v1/manifests/resolve", { manifest }).then(
          ({ resolved }) => resolved,
          () => [],
        )
      : [];
    return { one, peer, disclosure, outputs };
  };

  /** @type {(loaded: Loaded, reload: () => Promise<void>) => import("../lib/dom.js").Child} */
  const decisions = ({ one, disclosure }, reload) => {
    const decide = (/** @type {string} */ verb, /** @type {object} */ body) =>
      api.post(`${path}/${verb}`, body).then(reload);
    const decline = async () => {
      const reason = h("textarea", { rows: 3, maxlength: 2000 });
      const run = () => decide("decline", { reason: reason.value.trim() || null });
      await ask(
        { title: "Decline this exchange?", submit: "Decline", style: "danger", run },
        field("Reason", reason, "The peer is told this."),
      );
    };
    const counter = async () => {
      const holds = one.role === "holder";
      const [definition, comment] = [
        await definitionChoice(holds ? "Nothing in particular" : undefined),
        h("input", { maxlength: 2000 }),
      ];
      const run = () =>
        decide("counter", {
          definitionId: definition.value || null,
          comment: comment.value || null,
        });
      await ask(
        { title: "Counter", submit: "Send", run },
        field(holds ? "Offer instead" : "Ask for", definition),
        field("Comment", comment),
      );
    };
    if (one.awaiting === "none") return null;
    if (one.submissionId && one.awaiting === "operator")
      return h(
        "a",
        { class: "button primary", href: url`#/review/${one.submissionId}` },
        "Review it",
      );
    if (one.terms) {
      const accept = (/** @type {object} */ body) =>
        decide("accept", { ...body, credentialIds: disclosure?.credentialIds });
      const [holds, mine] = [one.role === "holder", one.awaiting === "operator"];
      const isPossible = holds ? !disclosure?.obstacle : one.terms.credential;
      return [
        mine &&
          isPossible &&
          action("Accept", () => (holds ? acceptOffer(one, accept) : accept({})), "primary"),
        mine &&
          !holds &&
          action("Offer a credential", () => offerCredential((offer) => decide("counter", offer))),
        one.state !== "credential-issued" && action("Decline", decline),
      ];
    }
    const proposes = one.state === "proposal-received";
    const hasNaturalChoice = proposes
      ? Boolean(one.proposal?.presentation_definition ?? one.request)
      : !disclosure?.obstacle;
    const mine = one.awaiting === "operator";
    return [
      // Naming the credentials makes sure that nothing is shown but what was on the screen.
      mine &&
        hasNaturalChoice &&
        action(
          "Accept",
          () =>
            one.introduced
              ? acceptIntroduction(one, (body) => decide("accept", body))
              : decide("accept", { credentialIds: disclosure?.credentialIds }),
          "primary",
        ),
      mine &&
        (proposes || disclosure) &&
        action(proposes ? "Ask for a definition" : "Counter", counter),
      action("Decline", decline),
    ];
  };

  let title = "";
  const shown = await live(
    { load, events: ["exchange.", "credential."], signal },
    (loaded, reload) => {
      const { one, peer, disclosure, outputs } = loaded;
      const { terms } = one;
      const demanded = terms?.manifest?.presentation_definition;
      title = exchangeTitle(one);
      const subject = one.state.startsWith("proposal") ? one.proposal : one.request;
      const details = facts({
        State: badge(one.state),
        Reason: one.reason,
        Peer: peer && link("connections", peer.id, peerName(peer)),
        "We are": `${sentence(one.role)}, in ${one.protocol}`,
        "Good for":
          (one.request ?? terms)?.domain && h("strong", {}, (one.request ?? terms)?.domain),
        "The issuer sends you to":
          one.redirect && h("a", { href: one.redirect.url, rel: "noreferrer" }, one.redirect.url),
        Comment: (subject ?? terms)?.comment,
        "To meet": one.introduced && [
          h("bdi", {}, one.introduced.name),
          h("p", { class: "hint" }, one.introduced.description),
        ],
        "Other party": one.partnerId && link("exchanges", one.partnerId, "Its exchange"),
        "Our invitation": one.invitationId && link("invitations", one.invitationId),
        "New connection": one.newConnectionId && link("connections", one.newConnectionId),
        Submission: one.submissionId && link("review", one.submissionId),
        "Times out": one.deadline && when(one.deadline),
      });
      const turn = (/** @type {Exchange["history"][number]} */ { state, at, by }) =>
        h(
          "li",
          {},
          h("p", {}, sentence(state)),
          h("p", { class: "hint" }, exactly(at), by && ` by ${by}`),
        );
      const disclosed = disclosure?.credentials?.map((credential) =>
        h("pre", {}, JSON.stringify(credential, null, 2)),
      );
      const main = [
        card("Exchange", details, h("div", { class: "row" }, decisions(loaded, reload))),
        subject?.presentation_definition &&
          card(
            subject === one.request ? "What is asked for" : "What is offered",
            asked(subject.presentation_definition),
          ),
        outputs.length > 0 && card("What it issues", outputs.map(display)),
        demanded && card("What is asked for", asked(demanded)),
        terms && (terms.credential ?? terms.preview) && card("The credential", described(terms)),
        disclosure &&
          card(
            "What accepting discloses",
            disclosed ?? h("p", { class: "callout warn" }, disclosure.obstacle),
          ),
        one.checks && card("Checks", checkList(one.checks, true)),
      ];
      return h(
        "div",
        { class: "columns" },
        h("div", { class: "stack" }, main),
        card("Timeline", h("ol", { class: "timeline" }, one.history.map(turn))),
      );
    },
  );
  return page(title, { back: ["#/exchanges", "Exchanges"] }, shown);
}
