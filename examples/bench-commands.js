// What `perf-node compare --markdown -` does, from a script.
const { compare, formatReview, review } = require('perf-node/bench');

const gzip = (level) => ({ name: `gzip -${level}`, command: ['gzip', `-${level}`, '-c', __filename] });

compare([gzip(1), gzip(9)], { runs: 6 }).then((results) => {
  process.stdout.write(formatReview(review(results), 'markdown'));
});
