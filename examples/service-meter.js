// What each of two interleaved jobs costs, although they share a thread.
const { createHash } = require('node:crypto');
const { setTimeout } = require('node:timers/promises');
const { createMeter } = require('perf-node/service');

const meter = createMeter({ events: ['task-clock', 'instructions'] });
const block = Buffer.alloc(1 << 20);

async function hashBlocks(count) {
  const hash = createHash('sha256');
  for (let done = 0; done < count; done++) {
    hash.update(block);
    await setTimeout(1);
  }
  return `${count} blocks`;
}

async function main() {
  const runs = await Promise.all([meter.run(() => hashBlocks(5)), meter.run(() => hashBlocks(50))]);
  const show = ({ value, unit, reason }) => (value === null ? `none (${reason})` : `${+value.toFixed(1)} ${unit}`);
  for (const { result, counts } of runs) {
    console.log(`${result}: ${show(counts['task-clock'])}, instructions: ${show(counts.instructions)}`);
  }
  console.log(`outside any run: ${show(meter.totals().unattributed['task-clock'])}`);
  meter.close();
}

main();
