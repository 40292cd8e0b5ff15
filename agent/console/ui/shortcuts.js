// Single-key shortcuts. They can be turned off, since speech input sets them off by accident.

import { h } from "../lib/dom.js";
import { preference } from "../lib/preferences.js";
import { ask, checkbox, field } from "./forms.js";

/**
 * Listens for the keys, and returns the button that lists them.
 * @param {Record<string, [string, () => unknown]>} keys What each key does, in words and in deed.
 * @param {AbortSignal} signal
 */
export function shortcuts(keys, signal) {
  const explain = () => {
    const enabled = checkbox(preference.get("shortcuts") !== "off");
    const run = async () => preference.set("shortcuts", enabled.checked ? "" : "off");
    const rows = Object.entries(keys).map(([key, [words]]) =>
      h("div", {}, h("dt", {}, h("kbd", {}, key)), h("dd", {}, words)),
    );
    return ask(
      { title: "Keyboard shortcuts", submit: "Done", cancel: false, run },
      h("dl", { class: "keys" }, rows),
      h("p", { class: "hint" }, "In a dialog, Ctrl+Enter confirms and Escape cancels."),
      field("Use these shortcuts", enabled),
    );
  };
  const onKey = (/** @type {KeyboardEvent} */ event) => {
    const typing =
      event.target instanceof Element && event.target.closest("input, textarea, select");
    if (typing instanceof HTMLElement && event.key === "Escape" && !typing.closest("dialog"))
      typing.blur();
    const modified = event.ctrlKey || event.metaKey || event.altKey;
    const deed = event.key === "?" ? explain : keys[event.key]?.[1];
    if (
      !deed ||
      typing ||
      modified ||
      document.querySelector("dialog[open]") ||
      preference.get("shortcuts") === "off"
    )
      return;
    event.preventDefault();
    deed();
  };
  document.addEventListener("keydown", onKey, { signal });
  return h(
    "button",
    { class: "keyboard-only", onclick: explain, "aria-keyshortcuts": "?" },
    "Shortcuts",
    h("kbd", { "aria-hidden": "true" }, "?"),
  );
}
