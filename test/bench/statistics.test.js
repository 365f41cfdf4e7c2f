const { difference, median } = require('../../dist/bench/statistics');
const { skewed } = require('./noise');

const upTo = (length) => Array.from({ length }, (_, i) => length - i);

test.each([
  [6, 1, 6],
  [10, 2, 9],
  [20, 6, 15],
  [100, 40, 61],
  [1000, 469, 532],
])('the interval of the median of %i samples has the ranks of the sign test', (n, low, high) => {
  expect(median(upTo(n))).toEqual({ value: (n + 1) / 2, low, high });
});

test.each([
  [6, 6, 5],
  [10, 10, 23],
  [8, 15, 29],
  [20, 20, 127],
  [30, 30, 317],
])('the interval of a difference of %i and %i samples has the critical U of the tables', (n, m, u) => {
  // The pairwise differences are 1 to n * m, each once.
  const before = upTo(n).map((i) => (1 - i) * m);
  expect(difference(before, upTo(m))).toEqual({ value: (n * m + 1) / 2, low: u + 1, high: n * m - u });
});

test.each([10, 40])('the intervals of %i skewed samples hold the truth 95 times in 100', (n) => {
  const draw = skewed(12345);
  const coverage = (estimate, truth) =>
    Array.from({ length: 1000 }, estimate).filter(({ low, high }) => low <= truth && truth <= high).length / 1000;
  for (const share of [
    coverage(() => median(draw(n, 50, 9)), 50),
    coverage(() => difference(draw(n, 50, 9), draw(n, 57, 9)), 7),
  ]) {
    expect(share).toBeGreaterThan(0.935);
    expect(share).toBeLessThan(0.99);
  }
});
