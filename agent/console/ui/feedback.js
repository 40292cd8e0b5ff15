// Telling the user what happened, and what went wrong.

import { ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { prose } from "../lib/words.js";

const NOTICE_MS = 5000;

/**
 * Shows a passing notice, which a screen reader also speaks. An error stays until it is dismissed.
 * @param {string} text
 * @param {boolean} [failed]
 */
export function notify(text, failed = false) {
  const notice = h("p", { class: failed ? "notice bad" : "notice" }, text);
  if (failed)
    notice.append(h("button", { class: "small", onclick: () => notice.remove() }, "Dismiss"));
  else setTimeout(() => notice.remove(), NOTICE_MS);
  document.getElementById("notices")?.replaceChildren(notice);
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** @param {unknown} error */
export function problem(error) {
  if (!(error instanceof ApiError || error instanceof SyntaxError)) console.error(error);
  return h("p", { class: "callout bad", role: "alert" }, messageOf(error));
}

/** @param {string[]} warnings The API's sentences. */
export function warningList(warnings) {
  return warnings.map((warning) => h("p", { class: "callout warn" }, `${prose(warning)}.`));
}

/**
 * A button that runs `task` once at a time, and reports what it returns or throws.
 * @param {string} label
 * @param {() => Promise<string | void>} task
 * @param {string} [style]
 */
export function action(label, task, style) {
  const button = h("button", { type: "button", class: style }, label);
  button.onclick = async () => {
    // A disabled button would lose the focus.
    if (button.ariaDisabled === "true") return;
    button.ariaDisabled = "true";
    try {
      const done = await task();
      if (done) notify(done);
    } catch (error) {
      notify(messageOf(error), true);
    }
    button.ariaDisabled = null;
  };
  return button;
}
