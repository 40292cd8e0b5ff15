// The event log: who did what, and when.

import { where } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { sentence } from "../lib/words.js";
import { empty, page } from "../ui/layout.js";
import { filteredList, table } from "../ui/list.js";
import { badge, exactly, link, short, statusBadge } from "../ui/values.js";

/** @import { LoggedEvent, View } from "../lib/types.js" */

const UUID = /^([0-9a-f]{8})-[-0-9a-f]{27}$/;

/** @type {Record<string, string>} */
const VIEWS = {
  submission: "review",
  definition: "definitions",
  connection: "connections",
  exchange: "exchanges",
  invitation: "invitations",
};

/** @param {LoggedEvent} event */
function subject({ type, data }) {
  const view = type === "submission.rejected" ? "failures" : VIEWS[type.split(".")[0] ?? ""];
  const name = short((data.name ?? data.id ?? data.did ?? data.url ?? "").replace(UUID, "$1…"));
  return view && type !== "definition.deleted" ? link(view, data.id, name) : name;
}

/** @type {(events: LoggedEvent[]) => HTMLElement} */
const render = table({
  Event: (one) => sentence(one.type),
  About: subject,
  Outcome: ({ data }) => (data.status ? statusBadge(data.status) : data.state && badge(data.state)),
  By: ({ type, data }) =>
    h("bdi", {}, (type === "submission.reviewed" && data.reviewedBy) || data.by),
  When: (one) => exactly(one.timestamp),
});

/** @type {View} */
export async function events({ query, signal }) {
  const about = query.get("about");
  const listed = await filteredList(
    about
      ? { "This one": where({ subject: about }), Everything: "" }
      : {
          Everything: "",
          Decisions: "type=submission.reviewed",
          Erasures: "type=submission.erased",
        },
    {
      path: "/v1/events",
      events: [""],
      signal,
      empty: () => empty("Nothing has happened yet.", "Each change and decision is recorded here."),
      render,
    },
  );
  return page(
    "Audit trail",
    { lead: "Ids and states only. Claims never appear here." },
    listed.element,
  );
}
