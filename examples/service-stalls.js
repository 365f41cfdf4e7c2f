// Tells which job blocked the event loop, for how long, and in what function.
const { setTimeout } = require('node:timers/promises');
const { startProfiler } = require('perf-node/service');

function sortOrders() {
  for (const end = Date.now() + 300; Date.now() < end;) Array.from({ length: 1000 }, Math.random).sort((a, b) => a - b);
}

async function main() {
  const profiler = startProfiler({
    stallMs: 100,
    onStall({ durationMs, labels, commonStack }) {
      const own = commonStack.find(({ name, file }) => file === __filename && name !== '(anonymous)');
      console.log(`job ${labels.job} stalled the loop for ${Math.round(durationMs)} ms in ${own?.name}`);
    },
  });
  const { state, reason } = await profiler.ready;
  if (state !== 'running') console.error(`working without a profiler: ${reason}`);

  await setTimeout(10);
  profiler.withLabels({ job: 'import' }, sortOrders);
  await setTimeout(10);
  await profiler.stop();
}

main();
