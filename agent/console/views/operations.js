// Long-running operations.

import { api, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { action } from "../ui/feedback.js";
import { confirmed } from "../ui/forms.js";
import { empty, page } from "../ui/layout.js";
import { filteredList, table } from "../ui/list.js";
import { badge, link, statusBadge } from "../ui/values.js";

/** @import { Operation, View } from "../lib/types.js" */

/** @type {View} */
export async function operations({ me, signal }) {
  const name = (/** @type {Operation} */ { id }) => {
    const code = h("code", { title: id }, id.slice(id.lastIndexOf("/") + 1));
    return me.role === "submitter" ? code : link("review", id.slice(id.lastIndexOf("/") + 1), code);
  };
  const cancel = async (/** @type {Operation} */ { id }) => {
    const consequence = "Its submission leaves the queue unreviewed, and the holder is told.";
    if (
      await confirmed("Withdraw", "this operation", consequence, () =>
        api.put(url`/v1/operations/cancel/${id}`),
      )
    )
      await listed.reload();
  };
  const listed = await filteredList(
    { All: "", Running: "done:false", Done: "done:true" },
    {
      path: "/v1/operations",
      events: ["submission."],
      signal,
      empty: () =>
        empty(
          "There are no operations.",
          "Submit a presentation, and its operation runs until the review.",
        ),
      render: table({
        Operation: name,
        State: ({ done, result }) =>
          result?.response
            ? statusBadge(result.response.status)
            : badge(done ? "expired" : "pending"),
        Reason: ({ result }) => result?.error ?? result?.response?.reason,
        Actions: (one) =>
          !one.done && me.role !== "reviewer" && action("Withdraw", () => cancel(one), "small"),
      }),
    },
  );
  return page(
    "Operations",
    { lead: "What a submitter polls while its presentation awaits review." },
    listed.element,
  );
}
