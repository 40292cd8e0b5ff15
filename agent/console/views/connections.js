// Connections.

import { h } from "../lib/dom.js";
import { action } from "../ui/feedback.js";
import { introduce } from "../ui/introduce.js";
import { acceptInvitation } from "../ui/invite.js";
import { empty, page } from "../ui/layout.js";
import { filteredList } from "../ui/list.js";
import { connectionTable } from "../ui/tables.js";

/** @type {import("../lib/types.js").View} */
export async function connections({ signal }) {
  const listed = await filteredList(
    {
      All: "",
      Active: "state:active",
      "Being made": "state=(invited OR requested OR responded)",
      Ended: "state:ended",
    },
    {
      path: "/v1/connections",
      events: ["connection."],
      signal,
      empty: () =>
        empty(
          "There are no connections.",
          h("a", { href: "#/invitations" }, "Show an invitation"),
          ", or accept someone else's.",
        ),
      render: connectionTable,
    },
  );
  return page(
    "Connections",
    { actions: [action("Accept an invitation", acceptInvitation), action("Introduce", introduce)] },
    listed.element,
  );
}
