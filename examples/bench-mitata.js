// mitata's timings, and then the counts of the same function.
const { createAdapter, formatReview, review } = require('perf-node/bench');

async function main() {
  const { bench, run } = await import('mitata');
  const counted = createAdapter({ warmupMs: 200 });
  bench(...counted.mitata('sort', () => Object.keys(process.versions).sort()));
  await run({ throw: true });
  process.stdout.write(`\n${formatReview(review(counted.results))}`);
}

main();
