// Reading JSON text without changing what it says, and finding where a member stands in it.

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\]:,]|[^\s{}[\]:,"]+/g;
/** What a JavaScript number may not hold exactly: 16 digits or more, or a huge exponent. */
const LONG = /(?:\d\.?){16}|e[+-]?\d{3}/i;
/** Makes a value that `JSON.stringify` writes as the given text. Older browsers lack it. */
const { rawJSON } = /** @type {{ rawJSON?: (text: string) => unknown }} */ (
  /** @type {unknown} */ (JSON)
);

/**
 * An answer of the API. A long number keeps its digits, as text if the browser has no better way.
 * @param {string} text
 * @returns {any}
 */
export function readAnswer(text) {
  return keepingDigits(text, rawJSON ?? String);
}

/**
 * JSON that a person typed or pasted. `JSON.parse` alone would round long numbers, and keep only
 * the last of two members with one name.
 * @param {string} typed
 * @returns {any}
 */
export function readTyped(typed) {
  const text = typed.replace(/^\uFEFF/, " ");
  JSON.parse(text);
  refuseRepeatedKeys(text);
  return keepingDigits(text, (digits) => {
    if (rawJSON) return rawJSON(digits);
    throw new SyntaxError(`This browser would round the number ${digits}. Use a newer one.`);
  });
}

/**
 * @param {string} text
 * @param {(digits: string) => unknown} keep
 * @returns {unknown}
 */
function keepingDigits(text, keep) {
  if (!LONG.test(text)) return JSON.parse(text);
  const marker = crypto.getRandomValues(new Uint32Array(4)).join();
  const marked = text.replaceAll(TOKEN, (token) =>
    /^-?\d/.test(token) && LONG.test(token) && `${Number(token)}` !== token
      ? `"${marker}${token}"`
      : token,
  );
  return JSON.parse(marked, (_, value) =>
    typeof value === "string" && value.startsWith(marker)
      ? keep(value.slice(marker.length))
      : value,
  );
}

/** @param {string} text Valid JSON. */
function refuseRepeatedKeys(text) {
  /** The keys of each object or list that is open. @type {Set<string>[]} */
  const open = [];
  let last = { token: "", index: 0 };
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token === "{" || token === "[") open.push(new Set());
    if (token === "}" || token === "]") open.pop();
    if (token === ":") {
      const key = JSON.parse(last.token);
      if (open.at(-1)?.has(key))
        throw new SyntaxError(`The key ${last.token} is repeated, at position ${last.index}.`);
      open.at(-1)?.add(key);
    }
    last = { token, index };
  }
}

/**
 * The range of the deepest member of `path` that valid JSON `text` has.
 * @param {string} text
 * @param {string} path Such as `input_descriptors[0].constraints`.
 * @returns {[number, number]}
 */
export function rangeOf(text, path) {
  const wanted = path.split(/[.[\]]+/).filter(Boolean);
  /** The keys and indexes that lead to the token at hand. @type {(string | number)[]} */
  const trail = [];
  /** @type {[number, number]} */
  let best = [0, 0];
  let depth = 0;
  let previous = "";
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    const inArray = typeof trail.at(-1) === "number";
    if (token === "}" || token === "]") {
      trail.pop();
    } else if (token === "," && inArray) {
      trail.push(Number(trail.pop()) + 1);
    } else if (previous === "{" || previous === "[" || previous === ",") {
      if (!inArray) trail.splice(-1, 1, JSON.parse(token));
      if (trail.length > depth && trail.every((step, level) => `${step}` === wanted[level])) {
        [best, depth] = [[index, index + token.length], trail.length];
      }
    }
    if (token === "{" || token === "[") trail.push(token === "[" ? 0 : "");
    previous = token;
  }
  return best;
}

/**
 * @param {string} text
 * @param {number} index
 */
export function lineOf(text, index) {
  return text.slice(0, index).split("\n").length;
}
