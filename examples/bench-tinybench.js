// tinybench's timings, and then the counts of the same function.
const { createAdapter, formatReview, review } = require('perf-node/bench');

async function main() {
  const { Bench } = await import('tinybench');
  const counted = createAdapter({ warmupMs: 200 });
  const suite = new Bench({ time: 50, warmupTime: 20 });
  suite.add(...counted.tinybench('sort', () => Object.keys(process.versions).sort()));
  await suite.run();
  console.table(suite.table());
  process.stdout.write(formatReview(review(counted.results)));
}

main();
