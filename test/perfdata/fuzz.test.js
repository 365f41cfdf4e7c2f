const { scratch } = require('../support/scratch');
const { builder } = require('./support/builder');
const { generatedRecordings, ownRecordings, runCase } = require('./support/fuzz');
const { readAll } = require('./support/read');

test.each([
  ['generated', 120, generatedRecordings],
  ['our own', 60, ownRecordings],
])('damaged copies of %s recordings are read or refused, and their repairs are sound', async (_, count, make) => {
  const folder = scratch();
  const originals = make(folder);
  const outcomes = new Set();
  for (let seed = 1; seed <= count; seed++) {
    const failed = (cause) => Promise.reject(new Error(`seed ${seed} failed`, { cause }));
    outcomes.add(await runCase(originals, seed, folder).catch(failed));
  }
  expect(outcomes).toEqual(new Set(['refused', 'faulty', 'sound']));
});

test('a file cut at any length gives exactly its whole samples, and says so', async () => {
  const { file, sample, string } = builder();
  const bytes = file({ records: [1, 2, 3].map((time) => sample(time)), features: { 3: string('host') } });
  for (let length = 0; length < bytes.length; length++) {
    const read = await readAll(bytes.subarray(0, length)).catch(({ code }) => code);
    if (length < 0x100) expect(read).toMatch(/^ERR_(NOT_PERF_DATA|PERF_DATA_DAMAGED)$/);
    else expect([read.samples.length, read.warnings.length > 0]).toEqual([Math.min(3, (length - 0x100) >> 5), true]);
  }
});
