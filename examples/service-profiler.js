// Profiles some work, and writes a pprof for each window into the current folder: see them with `go tool pprof`.
const { writeFile } = require('node:fs/promises');
const { setImmediate } = require('node:timers/promises');
const { startProfiler } = require('perf-node/service');

function sortNumbers() {
  return Array.from({ length: 20_000 }, Math.random).sort((a, b) => a - b);
}

async function main() {
  const profiler = startProfiler({
    frequency: 99,
    intervalMs: 500,
    labels: { service: 'example' },
    async onProfile({ pprof, startMs, quality }) {
      // A real service would post it to Pyroscope or Parca.
      const file = `cpu-${startMs}.pb.gz`;
      await writeFile(file, pprof, { flag: 'wx', mode: 0o600 });
      console.log(`${file}: ${quality.samples} samples`);
    },
  });
  const { state, reason } = await profiler.ready;
  if (state !== 'running') console.error(`working without a profiler: ${reason}`);

  for (let round = 0; round < 100; round++) {
    sortNumbers();
    await setImmediate();
  }
  const { delivered, dropped } = await profiler.stop();
  console.log(`${delivered} windows written, ${dropped} dropped`);
}

main();
