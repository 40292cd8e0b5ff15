// Our invitations.

import { action } from "../ui/feedback.js";
import { acceptInvitation, invite } from "../ui/invite.js";
import { empty, page } from "../ui/layout.js";
import { filteredList, table } from "../ui/list.js";
import { badge, link, short, when } from "../ui/values.js";

/** @import { Invitation, View } from "../lib/types.js" */

/** @type {(invitations: Invitation[]) => HTMLElement} */
const render = table({
  Invitation: (one) => link("invitations", one.id, one.label ?? `Invitation ${one.id.slice(0, 8)}`),
  "Asks for": (one) => (one.definitionId ? short(one.definitionId) : "Nothing"),
  Status: (one) => badge(one.status),
  Uses: (one) => (one.multiUse ? "Many" : "One"),
  Made: (one) => when(one.createdAt),
});

/** @type {View} */
export async function invitations({ signal }) {
  const listed = await filteredList(
    { All: "", Usable: "status=(open OR scanned)", Used: "status:used", Expired: "status:expired" },
    {
      path: "/v1/invitations",
      events: ["invitation."],
      signal,
      empty: () =>
        empty(
          "There are no invitations.",
          "Make one with New invitation, and show its QR code to a wallet.",
        ),
      render,
    },
  );
  const actions = [
    action("New invitation", () => invite(), "primary"),
    action("Accept an invitation", acceptInvitation),
  ];
  return page("Invitations", { actions }, listed.element);
}
