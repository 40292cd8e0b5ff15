// Submission requirements and constraints, in words. A peer's definition may have any shape.

import { plain } from "./words.js";

/** @import { Descriptor, Requirement } from "./types.js" */

/**
 * @template T
 * @param {T[] | undefined} list
 */
export function objects(list) {
  return Array.isArray(list) ? list.filter((item) => item && typeof item === "object") : [];
}

/**
 * Such as "Exactly 1 of: Passport, Licence".
 * @param {Requirement} requirement
 * @param {Descriptor[]} descriptors
 * @returns {string}
 */
export function choice({ name, rule, count, min, max, from, from_nested }, descriptors) {
  const parts = from
    ? descriptors
        .filter((one) => [one.group].flat().includes(from))
        .map((one) => plain(one.name ?? one.id))
    : objects(from_nested).map((nested) => `(${choice(nested, descriptors)})`);
  const bounds = [
    count && `exactly ${plain(count)}`,
    min && `at least ${plain(min)}`,
    max && `at most ${plain(max)}`,
  ];
  const amount = rule === "all" ? "all" : bounds.filter(Boolean).join(" and ") || "any";
  return `${name ? `${plain(name)}:` : "Needs"} ${amount} of ${parts.join(", ")}`;
}

/**
 * What a descriptor demands beside its fields, a sentence each.
 * @param {Descriptor} descriptor
 */
export function demands({ schema, constraints }) {
  const related = (/** @type {any} */ entries, /** @type {string} */ whom) =>
    objects(entries)
      .filter((entry) => entry.directive === "required")
      .map((entry) => `The subject of ${plain(entry.field_id ?? "")} must be ${whom}.`);
  const uris = objects([schema].flat(2)).map((entry) => plain(entry.uri ?? entry));
  const statuses = Object.entries(constraints?.statuses ?? {});
  return [
    uris.length > 0 && `It must match ${uris.join(" or ")}.`,
    constraints?.limit_disclosure === "required" && "It may show nothing but these fields.",
    constraints?.subject_is_issuer === "required" && "Its subject must have issued it.",
    ...related(constraints?.is_holder, "the holder"),
    ...related(constraints?.same_subject, "one and the same"),
    ...statuses.map(([state, entry]) => `Being ${state} is ${plain(entry?.directive ?? "")}.`),
  ].filter(Boolean);
}
