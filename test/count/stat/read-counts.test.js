const { createReadStream, statSync, truncateSync } = require('node:fs');
const { join } = require('node:path');
const { readCounts, stat, statIntervals } = require('../../..');
const { needs } = require('../../support/needs');
const { cli, perf } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { csvRows } = require('../support');

async function all(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

const newFile = () => join(scratch(), 'counts.data');
const values = ({ counts }) => Object.values(counts).map(({ value }) => value);

test('a run reads back as stat() gave it, from a file or a stream', async () => {
  const output = newFile();
  const live = await stat({ command: ['true'], events: 'task-clock,faults', output });
  for (const input of [output, createReadStream(output)]) {
    const rounds = await all(readCounts(input));
    expect(rounds).toMatchObject([{ timeNs: null, elapsedNs: live.elapsedNs }]);
    expect(values(rounds[0])).toEqual(values(live));
    expect(rounds[0].metrics.cpusUtilized).toBe(live.metrics.cpusUtilized);
    expect(rounds[0]).not.toHaveProperty('breakdown');
  }
  await expect(all(readCounts(output, { breakdown: 'core' }))).rejects.toThrow('counted tasks');
  await expect(all(readCounts(output, { breakdown: 'rack' }))).rejects.toThrow('must be one of');
  const [{ breakdown }] = await all(readCounts(output, { breakdown: 'thread' }));
  expect(breakdown.map(values)).toEqual([values(live)]);
});

test('intervals read back one by one, up to an abort or to damage', async () => {
  const output = newFile();
  const live = [];
  const summary = (interval) => [interval.timeNs, ...values(interval)];
  for await (const interval of statIntervals({ pid: process.pid, events: 'task-clock', intervalMs: 5, output })) {
    if (live.push(summary(interval)) === 3) break;
  }
  expect((await all(readCounts(output))).slice(0, 3).map(summary)).toEqual(live);

  const stopper = new AbortController();
  const rounds = readCounts(output, { signal: stopper.signal });
  await rounds.next();
  stopper.abort();
  await expect(rounds.next()).rejects.toMatchObject({ code: 'ABORT_ERR' });

  truncateSync(output, statSync(output).size - 20);
  const onWarning = jest.fn();
  expect((await all(readCounts(output, { onWarning }))).slice(0, 3).map(summary)).toEqual(live);
  expect(onWarning).toHaveBeenCalled();
});

needs('root').describe('whole CPUs', () => {
  needs('perf').test("perf's file is broken down afterwards", async () => {
    const output = newFile();
    const { stderr } = perf(['stat', '-x,', 'record', '-o', output, '-a', '-e', 'faults', 'true']);
    const total = Number(csvRows(stderr)[0][0]);
    const [{ counts, breakdown }] = await all(readCounts(output, { breakdown: 'cpu' }));
    expect(counts.faults.value).toBe(total);
    expect(breakdown[0].cpu).toBe(0);
    expect(breakdown.reduce((sum, part) => sum + part.counts.faults.value, 0)).toBe(total);
  });

  test('a cgroup is counted once in the totals, and one of -G not at all', async () => {
    const output = newFile();
    const events = 'cpu-clock,duration_time';
    const live = await stat({ cpus: 'all', cgroups: ['/', '/.'], events, command: ['true'], output });
    const [read] = await all(readCounts(output));
    expect(values(read)).toEqual(values(live));
    expect(read.breakdown.map((part) => [part.cgroup, values(part)])).toEqual(
      live.breakdown.map((part) => [part.cgroup, values(part)]),
    );

    cli(['stat', 'record', '-o', output, '-a', '-e', 'cpu-clock,faults', '-G', '/,', 'true']);
    const [{ counts, breakdown }] = await all(readCounts(output));
    expect(Object.keys(counts)).toEqual(['faults']);
    expect(Object.keys(breakdown.find(({ cgroup }) => cgroup === '/').counts)).toEqual(['cpu-clock']);
  });
});
