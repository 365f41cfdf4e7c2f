// node examples/bench-functions.js --save base.json
// node examples/bench-functions.js --baseline base.json --fail-above instructions=2%
const { bench, formatReview, review } = require('perf-node/bench');

async function main() {
  const text = JSON.stringify(process.versions);
  const options = { warmupMs: 200 };
  const results = [
    await bench('parse', () => JSON.parse(text), options),
    await bench('parse later', () => Promise.resolve(text).then(JSON.parse), options),
  ];
  const outcome = review(results, process.argv.slice(2));
  process.stdout.write(formatReview(outcome));
  process.exitCode = outcome.passed ? 0 : 1;
}

main();
