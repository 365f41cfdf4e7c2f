/** Seeded uniform numbers between 0 and 1. */
function uniform(seed) {
  let state = seed;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

/** Draws skewed samples whose true median is `median`. */
function skewed(seed) {
  const next = uniform(seed);
  return (length, median, spread) => Array.from({ length }, () => median + spread * (-Math.log(next()) - Math.LN2));
}

module.exports = { skewed };
