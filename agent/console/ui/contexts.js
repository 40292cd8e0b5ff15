// Adding JSON-LD contexts, by fetching them or from a copy.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { readTyped } from "../lib/json.js";
import { prose } from "../lib/words.js";
import { ask, codeBox, field } from "./forms.js";

/**
 * The context whose lack a failure's text names, if any.
 * @param {string} text
 */
export function missingContext(text) {
  return /context `([^`]+)` is not known/.exec(text)?.[1];
}

/**
 * Asks for a context, and adds it. Resolves to what the operator is told, unless it was cancelled.
 * @param {string} [url]
 */
export function addContext(url = "") {
  const name = h("input", { required: true, placeholder: "https://…", value: url });
  const text = codeBox(8, "", false);
  const run = async () => {
    const url = name.value.trim();
    if (!text.value.trim()) return fetchContexts(url);
    await api.put("/v1/contexts", { url, document: readTyped(text.value) });
    return "Added 1 context.";
  };
  return ask(
    { title: "Add a context", submit: "Add", run },
    h("p", {}, "A context decides what claims are called. Add only one whose source you trust."),
    field("URL", name, "The name by which credentials refer to it."),
    field(
      "Document",
      text,
      "JSON with an @context. Leave it empty, and the agent fetches it once, with what it imports.",
    ),
  );
}

/** @param {string} url A URL, or the name of a family of contexts. */
export async function fetchContexts(url) {
  /** @type {{ contexts: unknown[], failures: string[] }} */
  const { contexts, failures } = await api.post("/v1/contexts", { url });
  const added = `Added ${contexts.length} context${contexts.length === 1 ? "" : "s"}.`;
  if (failures.length) throw new Error(`${added} ${failures.map(prose).join(". ")}.`);
  return added;
}
