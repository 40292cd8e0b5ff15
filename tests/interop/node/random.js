// Choices that are the same on every run.

export function seeded(seed) {
  let state = seed;
  const pick = (options) => {
    state = (state * 48_271) % 2_147_483_647;
    return options[state % options.length];
  };
  const some = (counts, make) => Array.from({ length: pick(counts) }, (_, index) => make(index));
  return { pick, some };
}
