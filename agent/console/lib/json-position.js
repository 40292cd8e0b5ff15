// Finds where a member stands in JSON text, so that an error can be shown in place.

const TOKEN = /"(?:[^"\\]|\\.)*"|[{}[\]:,]|[^\s{}[\]:,"]+/g;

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
