// Webhooks.

import { api, url, where } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { action } from "../ui/feedback.js";
import { ask, confirmed, field, select, showOnce } from "../ui/forms.js";
import { empty, page } from "../ui/layout.js";
import { list, table } from "../ui/list.js";
import { badge, when } from "../ui/values.js";

/** @import { Delivery, View, Webhook } from "../lib/types.js" */

async function create() {
  const address = h("input", { type: "url", required: true, placeholder: "https://…" });
  const types = h("input", { placeholder: "submission.*" });
  const run = () =>
    api.post("/v1/webhooks", {
      url: address.value.trim(),
      events: types.value.split(/[\s,]+/).filter(Boolean),
    });
  const made = await ask(
    { title: "New webhook", submit: "Add webhook", run },
    field("URL", address),
    field(
      "Events",
      types,
      "Types such as submission.reviewed or connection.*, with commas between. All, unless given.",
    ),
  );
  if (made) await showOnce("signing secret", made.secret);
}

/** @param {Webhook} webhook */
async function rotate({ id }) {
  const overlap = select([
    ["86400", "One day"],
    ["604800", "One week"],
    ["0", "No time; it has leaked"],
  ]);
  const run = () => api.post(url`/v1/webhooks/${id}/rotate`, { overlap: Number(overlap.value) });
  const made = await ask(
    { title: "Rotate the secret", submit: "Rotate", run },
    field("The old secret also signs for", overlap),
  );
  if (made) await showOnce("signing secret", made.secret);
}

/** @param {Webhook} webhook */
async function enable({ id }) {
  await api.post(url`/v1/webhooks/${id}/enable`);
  return "It gets the events from now on.";
}

/** @param {Webhook} webhook */
async function remove({ id }) {
  await confirmed("Delete", "this webhook", "Calls that have not reached it yet are dropped.", () =>
    api.delete(url`/v1/webhooks/${id}`),
  );
}

/** @param {Webhook} webhook */
function health({ id, disabled }) {
  if (disabled) return [badge("failed", "Disabled"), h("p", { class: "hint" }, "It answered 410.")];
  const cell = h("span");
  const show = (/** @type {{ items: Delivery[] }} */ { items }) => {
    const error = items.find((one) => one.lastError)?.lastError;
    fill(
      cell,
      error
        ? [badge("failed", "Failing"), h("p", { class: "hint" }, error)]
        : badge("active", "Up to date"),
    );
  };
  api
    .page(`/v1/deliveries?filter=${encodeURIComponent(where({ lane: id }))}&pageSize=10`)
    .then(show, () => {});
  return cell;
}

/** @type {(webhooks: Webhook[]) => HTMLElement} */
const render = table({
  URL: (one) => h("code", {}, one.url),
  Events: (one) => one.events.join(", ") || "All",
  Calls: health,
  Made: (one) => when(one.createdAt),
  Actions: (one) => [
    one.disabled && action("Enable", () => enable(one), "small"),
    action("Rotate secret", () => rotate(one), "small"),
    action("Delete", () => remove(one), "small"),
  ],
});

/** @type {View} */
export async function webhooks({ signal }) {
  const nothing = () =>
    empty(
      "There are no webhooks.",
      "Add one with New webhook, and your own system hears of each submission and verdict.",
    );
  const listed = await list({
    path: "/v1/webhooks",
    events: ["webhook."],
    signal,
    empty: nothing,
    render,
  });
  const lead =
    "Calls are signed as Standard Webhooks describes, and retried for days. Deliveries lists those that have not arrived.";
  return page(
    "Webhooks",
    { lead, actions: action("New webhook", create, "primary") },
    listed.element,
  );
}
