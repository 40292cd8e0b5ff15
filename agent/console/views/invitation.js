// One invitation: its QR code, its link, and whether it has been scanned.

import { api, request, url, where } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { action } from "../ui/feedback.js";
import { confirmed } from "../ui/forms.js";
import { card, empty, facts, live, page } from "../ui/layout.js";
import { list } from "../ui/list.js";
import { connectionTable } from "../ui/tables.js";
import { badge, copyButton, exactly, link } from "../ui/values.js";

/** @import { Invitation, View } from "../lib/types.js" */

/** @type {Record<string, string>} */
const STATUS = {
  open: "Waiting for a wallet to scan it.",
  scanned: "It has been scanned, and can be again.",
  used: "A wallet has scanned it. It cannot be used again.",
  expired: "It can no longer be used.",
};

/** @type {View} */
export async function invitation({ id, signal }) {
  const path = url`/v1/invitations/${id}`;
  // An image cannot send a token, so each is fetched and shown from memory.
  const image = async (/** @type {string} */ name) => {
    const address = URL.createObjectURL(await (await request("GET", `${path}/${name}`)).blob());
    signal.addEventListener("abort", () => URL.revokeObjectURL(address));
    return address;
  };
  const [svg, png] = await Promise.all([image("qr.svg"), image("qr.png")]);
  const status = h("p", { class: "qr-status", role: "status" });

  /** @type {(one: Invitation, reload: () => Promise<void>) => HTMLElement} */
  const render = (one, reload) => {
    const usable = ["open", "scanned"].includes(one.status);
    const withdraw = async () => {
      const consequence = "Its QR code and links stop working. Connections that it has made stay.";
      if (await confirmed("Withdraw", "this invitation", consequence, () => api.delete(path)))
        await reload();
    };
    status.replaceChildren(badge(one.status), " ", STATUS[one.status] ?? "");
    const links = [
      h(
        "p",
        {},
        h(
          "a",
          { href: one.shortUrl, target: "_blank", rel: "noreferrer" },
          h("code", {}, one.shortUrl),
        ),
      ),
      h(
        "div",
        { class: "row" },
        copyButton(one.shortUrl, "link", "Copy link"),
        copyButton(one.url, "long link", "Copy long link"),
        h("a", { class: "button small", href: png, download: "invitation.png" }, "Download PNG"),
      ),
    ];
    const details = facts({
      "Your name": one.label,
      "Asks for": one.definitionId ? link("definitions", one.definitionId) : "Nothing",
      Uses: one.multiUse ? "Many" : "One",
      Made: exactly(one.createdAt),
      Expires: one.expiresAt ? exactly(one.expiresAt) : "Never",
    });
    return h(
      "div",
      { class: "columns" },
      h(
        "div",
        { class: "card qr" },
        h("img", { src: svg, alt: "QR code of the invitation", class: !usable && "spent" }),
        usable && links,
      ),
      card("Details", details, usable && h("div", {}, action("Withdraw", withdraw))),
    );
  };
  const shown = await live({ load: () => api.get(path), events: ["invitation."], signal }, render);
  const made = await list({
    path: "/v1/connections",
    filter: () => where({ invitation_id: id }),
    events: ["connection."],
    signal,
    empty: () =>
      empty("Nobody has connected through it.", "Scan the code with a wallet, or send the link."),
    render: connectionTable,
  });
  return page(
    "Invitation",
    { back: ["#/invitations", "Invitations"] },
    status,
    shown,
    h("h2", {}, "Connections"),
    made.element,
  );
}
