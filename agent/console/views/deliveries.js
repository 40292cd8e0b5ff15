// What has not been delivered: what is being retried, and what was given up.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { sentence } from "../lib/words.js";
import { action } from "../ui/feedback.js";
import { confirmed } from "../ui/forms.js";
import { empty, page } from "../ui/layout.js";
import { filteredList, poll, table } from "../ui/list.js";
import { badge, link, when } from "../ui/values.js";

/** @import { Delivery, View, Webhook } from "../lib/types.js" */

/** @type {View} */
export async function deliveries({ signal }) {
  /** @type {Webhook[]} */
  const webhooks = await api.all("/v1/webhooks");
  const hooks = new Map(webhooks.map(({ id, url }) => [id, url]));
  const retryAll = async () => {
    /** @type {Delivery[]} */
    const dead = await api.all("/v1/deliveries", "state:dead");
    for (const { id } of dead) await api.post(url`/v1/deliveries/${id}/retry`);
    return `${dead.length} put back in the outbox.`;
  };
  const retry = async (/** @type {Delivery} */ { id }) => {
    await api.post(url`/v1/deliveries/${id}/retry`);
    await listed.reload();
    return "It is sent again, after whatever is ahead of it for that receiver.";
  };
  const discard = async (/** @type {Delivery} */ { id }) => {
    await confirmed("Discard", "this delivery", "Its receiver will never get it.", () =>
      api.delete(url`/v1/deliveries/${id}`),
    );
  };
  const listed = await filteredList(
    { All: "", "Given up": "state:dead", "Being retried": "state:pending" },
    {
      path: "/v1/deliveries",
      events: ["delivery."],
      signal,
      empty: () =>
        empty(
          "Everything has been delivered.",
          "Come here when a peer or a webhook has not heard from the agent.",
        ),
      render: table({
        What: (/** @type {Delivery} */ one) => [
          h("p", {}, sentence(one.type.split("/").at(-1) ?? "")),
          h("p", { class: "hint" }, one.lastError),
        ],
        To: (one) =>
          one.kind === "message"
            ? link("connections", one.lane, "A peer")
            : (hooks.get(one.lane) ?? sentence(one.kind)),
        State: (one) => badge(one.state, one.state === "dead" ? "Given up" : "Waiting"),
        Attempts: (one) => one.attempts,
        Queued: (one) => when(one.createdAt),
        Actions: (one) => [
          action("Retry", () => retry(one), "small"),
          action("Discard", () => discard(one), "small"),
        ],
      }),
    },
  );
  poll(listed, signal);
  return page(
    "Deliveries",
    {
      lead: "Messages, webhook calls and callbacks that have not arrived.",
      actions: action("Retry all given up", retryAll),
    },
    listed.element,
  );
}
