// Single values: states, times, identifiers and links.

import { url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { sentence } from "../lib/words.js";
import { notify } from "./feedback.js";

const TONES = {
  good: [
    "verified",
    "approved",
    "active",
    "accepted",
    "granted",
    "passed",
    "trusted",
    "scanned",
    "used",
    "completed",
    "issued",
    "done",
  ],
  bad: ["denied", "rejected", "failed", "dead", "declined", "revoked"],
  warn: [
    "pending",
    "pending-review",
    "requested",
    "request-received",
    "proposal-received",
    "not-listed",
    "needs-you",
    "suspended",
    "invited",
    "invitation-received",
    "deciding",
    "offer-received",
    "credential-received",
  ],
  info: [
    "open",
    "request-sent",
    "proposal-sent",
    "presentation-sent",
    "responded",
    "response-sent",
    "arranging",
    "offer-sent",
    "credential-issued",
    "waiting",
  ],
};

/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const UNITS = [
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
];
const relative = new Intl.RelativeTimeFormat("en", { numeric: "auto" });

/**
 * @param {string} state
 * @param {string} [label]
 */
export function badge(state, label = sentence(state)) {
  const tone = Object.entries(TONES).find(([, states]) =>
    states.includes(state.toLowerCase()),
  )?.[0];
  return h("span", { class: `badge ${tone ?? ""}` }, label);
}

/** @param {string} status A submission's. A reviewer knows `VERIFIED` as approved. */
export function statusBadge(status) {
  return badge(status === "VERIFIED" ? "approved" : status);
}

/** @param {string} iso */
function ago(iso) {
  const seconds = (Date.parse(iso) - Date.now()) / 1000;
  const unit = UNITS.find(([, length]) => Math.abs(seconds) >= length * 0.95);
  if (unit) return relative.format(Math.round(seconds / unit[1]), unit[0]);
  return seconds > 2 ? "within a minute" : "just now";
}

/** @param {string} iso */
export function when(iso) {
  return h(
    "time",
    { class: "relative", datetime: iso, title: new Date(iso).toLocaleString() },
    ago(iso),
  );
}

/** @param {string} iso */
export function exactly(iso) {
  return h(
    "time",
    { datetime: iso },
    new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" }),
  );
}

setInterval(() => {
  for (const time of document.querySelectorAll("time.relative"))
    time.textContent = ago(time.getAttribute("datetime") ?? "");
}, 20_000);

/** @param {string} id A long one is cut in the middle. Nothing is decided on a cut id. */
export function short(id) {
  return h("code", { title: id }, id.length > 40 ? `${id.slice(0, 26)}…${id.slice(-8)}` : id);
}

/** @param {string[]} ids Each is shown whole, on a line of its own. */
export function identifiers(ids) {
  return ids.map((id) => h("p", {}, h("code", {}, id)));
}

/**
 * @param {string} text
 * @param {string} what What is copied, for a screen reader.
 * @param {string} [label]
 */
export function copyButton(text, what, label = "Copy") {
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      notify(`Copied the ${what}.`);
    } catch {
      // Browsers give the clipboard only to HTTPS and loopback pages.
      prompt(`Copy the ${what}:`, text);
    }
  };
  return h(
    "button",
    { type: "button", class: "small", onclick: copy },
    label,
    label === "Copy" && h("span", { class: "sr-only" }, ` ${what}`),
  );
}

/**
 * @param {string} id
 * @param {string} what
 */
export function copyable(id, what) {
  return h("span", { class: "copyable" }, short(id), copyButton(id, what));
}

/**
 * A link to one item of a view.
 * @param {string} view
 * @param {string} id
 * @param {import("../lib/dom.js").Child} [label]
 */
export function link(view, id, label = id) {
  return h("a", { href: url`#/${view}/${id}`, dir: "auto" }, label);
}
