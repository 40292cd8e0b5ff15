// Writing a definition, from a template or from JSON, with its errors shown in place.

import { ApiError, api, url } from "../lib/api.js";
import { fill, h, uniqueId } from "../lib/dom.js";
import { lineOf, rangeOf, readTyped } from "../lib/json.js";
import { asked } from "../ui/asked.js";
import { messageOf, notify, warningList } from "../ui/feedback.js";
import { codeBox, confirmed, field, form, select } from "../ui/forms.js";
import { card, page } from "../ui/layout.js";
import { policyForm } from "../ui/policy.js";
import { trial } from "../ui/trial.js";

/** @import { View } from "../lib/types.js" */

const TEMPLATES = { age: "Proof of age", degree: "Proof of a degree", employment: "Right to work" };
const TYPING_MS = 350;

/** @type {View} */
export async function newDefinition({ query }) {
  const from = query.get("from");
  const original = from ? await api.get(url`/v1/presentations/definitions/${from}`) : null;
  const editor = codeBox(22);
  editor.wrap = "off";
  const verdict = h("div", { id: uniqueId(), role: "status" });
  const preview = h("div");
  const policy = policyForm(await api.all("/v1/issuers"), original?.policy);
  const template = select({ ...(original && { "": "The duplicated definition" }), ...TEMPLATES });
  let latest = 0;

  /** The text may hold the definition in its envelope. */
  function read() {
    const json = readTyped(editor.value);
    if (json?.policy)
      throw new SyntaxError("Set the policy in its own form, and take `policy` out of the JSON.");
    return json?.presentation_definition ?? json;
  }

  /** @param {unknown} error */
  function place(error) {
    const text = editor.value;
    if (error instanceof ApiError && error.at) {
      return rangeOf(
        text,
        readTyped(text).presentation_definition ? `presentation_definition.${error.at}` : error.at,
      );
    }
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    return position ? [Number(position), Number(position) + 1] : null;
  }

  async function check() {
    const attempt = ++latest;
    try {
      const definition = read();
      const { warnings } = await api.post("/v1/presentations/match", {
        presentation_definition: definition,
        credentials: [],
      });
      if (attempt !== latest) return;
      editor.ariaInvalid = null;
      fill(
        verdict,
        warnings?.length
          ? warningList(warnings)
          : h("p", { class: "callout good" }, "Every part of this definition can be enforced."),
      );
      fill(preview, card("What it asks for", asked(definition)));
    } catch (error) {
      if (attempt !== latest) return;
      const [start, end] = place(error) ?? [];
      const line = start === undefined ? 0 : lineOf(editor.value, start);
      const reveal = () => {
        editor.focus();
        editor.setSelectionRange(start ?? 0, end ?? 0);
        editor.scrollTop = (line - 4) * parseFloat(getComputedStyle(editor).lineHeight);
      };
      const where = line > 0 && [
        h("pre", {}, editor.value.split("\n")[line - 1]?.trim().slice(0, 200)),
        h("button", { type: "button", class: "small", onclick: reveal }, `Go to line ${line}`),
      ];
      editor.ariaInvalid = "true";
      fill(verdict, h("div", { class: "callout bad" }, h("p", {}, messageOf(error)), where));
      preview.replaceChildren();
    }
  }

  /** The id is left out, so that one template serves many times. */
  async function start() {
    const source = template.value
      ? await (await fetch(`console/templates/${template.value}.json`)).json()
      : original;
    editor.value = JSON.stringify({ ...source.presentation_definition, id: undefined }, null, 2);
    await check();
  }

  let timer = 0;
  let isEdited = false;
  let chosen = template.value;
  editor.oninput = () => {
    latest++;
    isEdited = true;
    clearTimeout(timer);
    timer = setTimeout(check, TYPING_MS);
  };
  template.onchange = async () => {
    if (
      isEdited &&
      !(await confirmed("Replace", "your text", "What you have typed is lost.", async () => {}))
    ) {
      template.value = chosen;
      return;
    }
    [chosen, isEdited] = [template.value, false];
    await start().catch((error) => notify(messageOf(error), true));
  };
  await start();

  const save = async () => {
    const made = await api.put("/v1/presentations/definitions", {
      presentation_definition: read(),
      policy: policy.value(),
    });
    location.hash = url`#/definitions/${made.presentation_definition.id}`;
  };
  const source = field("Definition", editor);
  editor.setAttribute("aria-describedby", verdict.id);
  return page(
    "New definition",
    {
      back: ["#/definitions", "Definitions"],
      lead: "Presentation Exchange JSON. An id is made for it unless you give one.",
    },
    h(
      "div",
      { class: "columns" },
      h(
        "div",
        { class: "stack" },
        card("Source", field("Start from", template), source, verdict),
        trial(read),
      ),
      h(
        "div",
        { class: "stack" },
        card("Policy", form({ submit: "Save definition", run: save }, policy.fields)),
        preview,
      ),
    ),
  );
}
