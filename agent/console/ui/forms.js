// Labelled controls, and forms in a page or in a dialog.

import { fill, h, uniqueId } from "../lib/dom.js";
import { readTyped } from "../lib/json.js";
import { problem } from "./feedback.js";
import { copyButton } from "./values.js";

/** @import { Child } from "../lib/dom.js" */

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {string} [hint]
 */
export function field(label, control, hint) {
  control.id = uniqueId();
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  const caption = h("label", { for: control.id }, label);
  const help = hint && h("p", { class: "hint", id: `${control.id}-hint` }, hint);
  const isBox = control.getAttribute("type") === "checkbox";
  return isBox
    ? h("div", { class: "field check" }, control, caption, help)
    : h("div", { class: "field" }, caption, control, help);
}

/**
 * @param {Record<string, string> | string[][]} options Labels by value, or pairs of value and label.
 * @param {string | null} [value]
 */
export function select(options, value) {
  const entries = Array.isArray(options) ? options : Object.entries(options);
  return h(
    "select",
    {},
    entries.map(([key, label]) => h("option", { value: key, selected: key === value }, label)),
  );
}

/** @param {boolean} [checked] */
export function checkbox(checked = false) {
  return h("input", { type: "checkbox", checked });
}

/**
 * A box for JSON, tokens or links.
 * @param {number} rows
 * @param {string} [text]
 * @param {boolean} [required]
 */
export function codeBox(rows, text = "", required = true) {
  return h(
    "textarea",
    { class: "code", rows, required, spellcheck: "false", autocapitalize: "off" },
    text,
  );
}

/** @param {HTMLTextAreaElement} box Identifiers, on lines or between commas. */
export function wordsIn(box) {
  return box.value.split(/[\s,]+/).filter(Boolean);
}

/**
 * A credential as it was pasted: JSON, or else a token, which mail may have wrapped.
 * @param {string} text
 * @returns {unknown}
 */
export function pasted(text) {
  return /^\s*["{]/.test(text) ? readTyped(text.trim()) : text.replaceAll(/\s/g, "");
}

/**
 * A form whose error shows in it, with everything that was typed still there.
 * @param {{ submit: string, style?: string, beside?: Child, run: () => Promise<unknown> }} options
 * @param {...Child} children
 */
export function form({ submit, style = "primary", beside, run }, ...children) {
  const errors = h("div");
  const button = h("button", { class: style }, submit);
  const onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (button.ariaDisabled === "true") return;
    button.ariaDisabled = "true";
    errors.replaceChildren();
    await run().catch((error) => fill(errors, problem(error)));
    button.ariaDisabled = null;
  };
  const onkeydown = (/** @type {KeyboardEvent} */ event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) element.requestSubmit();
  };
  const element = h(
    "form",
    { class: "stack", onsubmit, onkeydown },
    ...children,
    errors,
    h("div", { class: "row" }, button, beside),
  );
  return element;
}

/**
 * Opens a form in a dialog. Resolves to what `run` gave, or to undefined if it was cancelled.
 * @template T
 * @param {{ title: string, submit: string, style?: string, cancel?: boolean, run: () => Promise<T> }} options
 * @param {...Child} children
 * @returns {Promise<T | undefined>}
 */
export function ask({ title, submit, style, cancel = true, run }, ...children) {
  const heading = h("h2", { id: uniqueId() }, title);
  const dialog = h("dialog", { "aria-labelledby": heading.id }, heading);
  const beside = cancel && h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  return new Promise((resolve) => {
    const finish = async () => {
      const result = await run();
      dialog.close();
      resolve(result);
    };
    dialog.append(form({ submit, style, beside, run: finish }, ...children));
    dialog.onclose = () => {
      dialog.remove();
      resolve(undefined);
    };
    document.body.append(dialog);
    dialog.showModal();
  });
}

/**
 * Asks before something that cannot be undone. Resolves to whether it was done.
 * @param {string} verb
 * @param {string} what
 * @param {string} consequence
 * @param {() => Promise<unknown>} task
 */
export async function confirmed(verb, what, consequence, task) {
  const run = () => task().then(() => true);
  return (
    (await ask(
      { title: `${verb} ${what}?`, submit: verb, style: "danger", run },
      h("p", {}, consequence),
    )) ?? false
  );
}

/**
 * Shows something that the agent will not show again.
 * @param {string} what
 * @param {string} secret
 */
export function showOnce(what, secret) {
  return ask(
    { title: `Copy the ${what} now`, submit: "Done", cancel: false, run: async () => {} },
    h("p", {}, "It will not be shown again."),
    h("pre", {}, secret),
    h("div", {}, copyButton(secret, what)),
  );
}
