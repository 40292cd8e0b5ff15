// The queues that this agent keeps for peers.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { action } from "../ui/feedback.js";
import { confirmed } from "../ui/forms.js";
import { empty, page } from "../ui/layout.js";
import { filteredList, poll, table } from "../ui/list.js";
import { link } from "../ui/values.js";

/** @import { Mailbox, View } from "../lib/types.js" */

/** @param {Mailbox} mailbox */
async function remove({ id }) {
  await confirmed("Delete", "this mailbox", "Its messages are lost, and its mediation ends.", () =>
    api.delete(url`/v1/mailboxes/${id}`),
  );
}

/** @type {(mailboxes: Mailbox[]) => HTMLElement} */
const render = table({
  Connection: (one) => link("connections", one.id, h("code", {}, one.id.slice(0, 8))),
  Holds: (one) => (one.mediated ? "Forwards, as its mediator" : "Our own messages"),
  Recipients: (one) => one.recipients,
  Waiting: (one) => one.messages,
  Size: (one) => `${Math.ceil(one.bytes / 1024)} KiB`,
  Actions: (one) => action("Delete", () => remove(one), "small"),
});

/** @type {View} */
export async function mailboxes({ signal }) {
  const listed = await filteredList(
    { All: "", Mediated: "mediated:true" },
    {
      path: "/v1/mailboxes",
      events: ["mailbox."],
      signal,
      empty: () =>
        empty(
          "There are no mailboxes.",
          "A peer gets one when it has no endpoint, or when you grant it mediation.",
        ),
      render,
    },
  );
  poll(listed, signal);
  return page("Mailboxes", { lead: "What waits for peers to collect it." }, listed.element);
}
