// The API's names and values, in plain words.

/** @type {Record<string, string>} */
const CHECKS = {
  presentation_format: "The presentation is well formed",
  presentation_signature: "The presentation's signature is genuine",
  holder: "The holder is who signed it",
  presentation_validity: "The presentation is in date",
  presentation_submission: "It answers this definition",
  definition: "The definition exists",
  replay: "It has not been presented before",
  challenge: "It was made for this request",
  domain: "It was made for us",
  credential_format: "The credentials are well formed",
  credential_signature: "The issuers' signatures are genuine",
  credential_validity: "The credentials are in date",
  credential_status: "No credential is revoked or suspended",
  credential_schema: "The credentials keep to their schemas",
  holder_binding: "The credentials belong to the holder",
  trusted_issuers: "The issuers are trusted",
  descriptor_map: "Each answer points at a credential",
  submission_requirements: "Everything asked for is there",
  limit_disclosure: "No more is shown than was allowed",
  constraints: "The values meet the requirements",
};

/** @param {string} name */
export function checkTitle(name) {
  return CHECKS[name] ?? sentence(name);
}

/** @param {string} name Such as `request-sent` or `PENDING`. */
export function sentence(name) {
  const words = name.toLowerCase().replaceAll(/[-_.]/g, " ");
  return prose(words.replace(/^did\b/, "DID"));
}

/** @param {string} detail A sentence of the API's, which has no capital and quotes with backticks. */
export function prose(detail) {
  return detail.charAt(0).toUpperCase() + detail.slice(1).replaceAll(/`([^`]*)`/g, "“$1”");
}

/**
 * Any JSON value as one line of text.
 * @param {unknown} value
 * @returns {string}
 */
export function plain(value) {
  if (Array.isArray(value) && value.length && value.every((item) => typeof item !== "object"))
    return visible(value.join(", "));
  return visible(typeof value === "string" ? value : (JSON.stringify(value) ?? ""));
}

/**
 * Spells out the characters that reorder or hide text, so that a claim reads as it is.
 * @param {string} text
 */
export function visible(text) {
  const escape = (/** @type {string} */ char) =>
    `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replaceAll(/[\u061c\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]/g, escape);
}

/** @type {Record<string, string>} */
const TYPES = {
  string: "text",
  number: "a number",
  integer: "a whole number",
  boolean: "yes or no",
  array: "a list",
  object: "an object",
};

/** @type {Record<string, (value: any) => string>} */
const KEYWORDS = {
  const: (value) => `is ${plain(value)}`,
  enum: (values) => `is one of ${plain(values)}`,
  minimum: (value) => `at least ${plain(value)}`,
  maximum: (value) => `at most ${plain(value)}`,
  exclusiveMinimum: (value) => `more than ${plain(value)}`,
  exclusiveMaximum: (value) => `less than ${plain(value)}`,
  formatMinimum: (value) => `on or after ${plain(value)}`,
  formatMaximum: (value) => `on or before ${plain(value)}`,
  formatExclusiveMinimum: (value) => `after ${plain(value)}`,
  formatExclusiveMaximum: (value) => `before ${plain(value)}`,
  pattern: (value) => `matches ${plain(value)}`,
  format: (value) => `a valid ${plain(value)}`,
  contains: (schema) => `includes ${requirement(schema).replace(/^is /, "")}`,
};

/**
 * What a filter demands. A keyword without words of its own is shown as it is written.
 * @param {unknown} filter
 * @returns {string}
 */
export function requirement(filter) {
  if (!filter || typeof filter !== "object") return "any value";
  const { type, ...rest } = /** @type {Record<string, unknown>} */ (filter);
  const words = Object.entries(rest).map(([name, value]) =>
    Object.hasOwn(KEYWORDS, name) ? KEYWORDS[name]?.(value) : `${name} ${JSON.stringify(value)}`,
  );
  return words.join(", ") || (TYPES[plain(type)] ?? "any value");
}

/** @param {import("./types.js").Connection} connection */
export function peerName(connection) {
  return connection.alias ?? connection.theirLabel ?? `Unnamed peer ${connection.id.slice(0, 8)}`;
}

/** @param {import("./types.js").PresentationDefinition} definition */
export function definitionName(definition) {
  return plain(definition.name || definition.id || "Unnamed definition");
}
