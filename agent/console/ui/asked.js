// What a definition asks for and, for a submission, what was shown beside it.

import { choice, demands, objects } from "../lib/demands.js";
import { h } from "../lib/dom.js";
import { plain, requirement } from "../lib/words.js";
import { jsonDetails } from "./layout.js";
import { badge } from "./values.js";

/** @import { Descriptor, Field, PresentationDefinition, ShownCredential, Submission } from "../lib/types.js" */

/** A longer value is cut, so that it cannot push its issuer out of sight. */
const MAX_VALUE = 300;
/** Only pictures that are in the credential are shown, and none that could hold a script. */
const PICTURE = /^data:image\/(png|jpe?g|gif|webp);base64,/i;

/**
 * A peer's definition may be anything, so nothing here relies on its shape.
 * @param {PresentationDefinition} definition
 * @param {Submission} [submission]
 */
export function asked(definition, submission) {
  const descriptors = objects(definition.input_descriptors);

  /** @type {(descriptor: Descriptor, field: Field, shown?: ShownCredential) => HTMLElement} */
  const row = (descriptor, field, shown) => {
    const path = plain([field.path].flat()[0] ?? "");
    const key = field.id ?? (descriptors.length > 1 ? `${descriptor.id} ${path}` : path);
    const value = shown && Object.hasOwn(shown.fields, key) ? claim(shown.fields[key]) : null;
    const demand = [requirement(field.filter), field.optional && " (optional)"];
    return h(
      "tr",
      {},
      h(
        "th",
        { scope: "row" },
        plain(field.name ?? field.id ?? path),
        submission && h("p", { class: "hint" }, demand),
      ),
      h(
        "td",
        { class: submission ? "shown" : "muted" },
        h("div", {}, submission ? (value ?? h("span", { class: "muted" }, "Not shown")) : demand),
      ),
    );
  };

  const section = (/** @type {Descriptor} */ descriptor) => {
    const fields = objects(descriptor.constraints?.fields);
    const headings = submission ? ["Asked", "Shown"] : ["Field", "Requirement"];
    const table = (/** @type {ShownCredential | undefined} */ shown) =>
      fields.length
        ? h(
            "table",
            {},
            h(
              "thead",
              {},
              h(
                "tr",
                {},
                headings.map((label) => h("th", { scope: "col" }, label)),
              ),
            ),
            h(
              "tbody",
              {},
              fields.map((field) => row(descriptor, field, shown)),
            ),
          )
        : h("p", { class: "muted" }, "No field is asked for.");
    const answers =
      submission?.credentials.filter((one) => one.descriptors.includes(descriptor.id)) ?? [];
    return h(
      "div",
      { class: "descriptor", "data-key": plain(descriptor.id) },
      h("h3", {}, plain(descriptor.name ?? descriptor.id)),
      descriptor.purpose && h("p", { class: "muted" }, plain(descriptor.purpose)),
      demands(descriptor).map((demand) => h("p", { class: "hint" }, demand)),
      answers.length
        ? answers.flatMap((shown, index) => [
            answers.length > 1 && h("h4", {}, `Credential ${index + 1} of ${answers.length}`),
            table(shown),
            source(shown),
          ])
        : table(undefined),
    );
  };

  const extras = submission?.credentials.filter((one) => !one.descriptors.length) ?? [];
  return h(
    "div",
    { class: "stack" },
    objects(definition.submission_requirements).map((one) =>
      h("p", {}, choice(one, descriptors), "."),
    ),
    descriptors.map(section),
    extras.length > 0 &&
      h(
        "div",
        { class: "descriptor" },
        h("h3", {}, "Shown without being asked for"),
        extras.map(source),
      ),
  );
}

/** @param {any} value A picture may be given as its data URI, or as an object with that `id`. */
function claim(value) {
  const source = value?.id ?? value;
  if (typeof source !== "string" || !PICTURE.test(source)) return clamped(plain(value));
  const picture = h("img", { class: "picture", src: source, alt: "The picture in the credential" });
  picture.onerror = () => picture.replaceWith(clamped(plain(value)));
  return source === value ? picture : [picture, clamped(plain({ ...value, id: undefined }))];
}

/** @param {string} text */
function clamped(text) {
  if (text.length <= MAX_VALUE) return h("bdi", {}, text);
  const value = h("bdi", {}, `${text.slice(0, MAX_VALUE).replace(/[\ud800-\udbff]$/, "")}…`);
  const more = h("button", { type: "button" }, "Show all");
  more.addEventListener("click", () => {
    value.textContent = text;
    more.remove();
  });
  return h("span", {}, value, " ", more);
}

/**
 * The issuer is shown whole, since two DIDs may differ anywhere.
 * @param {ShownCredential} shown
 */
function source({ issuer, issuerName, trusted, selfIssued, credential }) {
  return h(
    "div",
    { class: "source" },
    h(
      "p",
      {},
      trusted ? badge("trusted", "Trusted issuer") : badge("not-listed", "Not a listed issuer"),
      " ",
      selfIssued && [badge("not-listed", "Self-issued"), " "],
      issuerName && [h("strong", {}, h("bdi", {}, issuerName)), " "],
      h("code", {}, issuer),
    ),
    jsonDetails("The whole credential", credential),
  );
}
