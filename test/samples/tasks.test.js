const { readdirSync } = require('node:fs');
const { join } = require('node:path');
const { readSamples } = require('../..');
const { AddressSpace } = require('../../dist/symbols/address-space');
const { needs } = require('../support/needs');
const { compile } = require('../support/scratch');
const { FAULTS, inFunction, namesOf, PAGES, recorded, samplesOf, touch } = require('../symbols/recordings');

const withPerf = needs('perf', 'gcc');

test('a mapping replaces exactly what it overlaps', () => {
  let seed = 7;
  const random = (limit) => (seed = (seed * 48271) % 2147483647) % limit;
  const binaries = [{ anonymous: true }, { anonymous: false }, { anonymous: false }];
  const space = new AddressSpace(1);
  const model = Array(80);
  const meaning = (mapping, address) =>
    mapping && [
      binaries.indexOf(mapping.binary),
      mapping.binary.anonymous ? 0 : address - mapping.start + mapping.offset,
    ];
  for (let step = 0; step < 300; step++) {
    const start = random(64);
    const mapping = { start, end: start + random(16), offset: random(100), binary: binaries[random(4)] };
    const { epoch } = space;
    const before = [...model];
    if (mapping.binary) space.map(mapping);
    else space.unmap(start, mapping.end);
    for (let address = start; address < mapping.end; address++)
      model[address] = mapping.binary && meaning(mapping, address);
    expect(Array.from(model, (_, address) => meaning(space.find(address), address))).toEqual([...model]);
    if (before.some((old, address) => old && String(old) !== String(model[address])))
      expect(space.epoch).not.toBe(epoch);
  }
});

withPerf.test('a child inherits mappings and name, and a thread has a name of its own', async () => {
  const samples = inFunction(await samplesOf(recorded([touch(), 'fork'])), 'leaf');
  const tasks = [...new Map(samples.map((sample) => [sample.tid, sample])).values()];
  const [main] = tasks;
  expect(tasks.map((task) => [task.comm, task.pid === main.pid, namesOf(task)[2], task.stackEnd])).toEqual([
    ['touch', true, 'main', 'complete'],
    ['touch', false, 'last_words', 'complete'],
    ['a \x1b[1m name', true, 'worker', 'complete'],
  ]);
  // One location is one frame, in whichever process.
  expect(tasks[1].stack[0]).toBe(main.stack[0]);
});

withPerf.test('after exec, the same addresses have the names of the new program', async () => {
  const second = touch('-no-pie', '-DLEAF=other');
  const samples = await samplesOf(recorded([touch('-no-pie'), 'exec', second]));
  const [before, after] = ['leaf', 'other'].map((name) => inFunction(samples, name));
  expect(Math.min(before.length, after.length)).toBeGreaterThanOrEqual(PAGES);
  expect(after.at(-1)).toMatchObject({ ip: before.at(-1).ip, pid: before[0].pid, frame: { binary: second } });
  expect(before.at(-1).timeNs).toBeLessThan(after[0].timeNs);
});

withPerf.test('a call that never returns belongs to its caller, not to the next function', async () => {
  const samples = await samplesOf(recorded([touch('-falign-functions=1', '-fno-toplevel-reorder'), 'die']));
  expect(namesOf(inFunction(samples, 'leaf').at(-1)).slice(0, 5)).toEqual([
    'leaf',
    'middle',
    'last_words',
    'die',
    'main',
  ]);
});

withPerf.test('stacks that miss their root are marked, counted and explained', async () => {
  const samples = await samplesOf(recorded([touch()], ['-e', 'page-faults/max-stack=2,call-graph=fp/u', '-c', '1']));
  expect(inFunction(samples, 'leaf').at(-1)).toMatchObject({ stackEnd: 'too-deep', stack: { length: 2 } });
  const cut = samples.filter(({ stackEnd }) => stackEnd !== 'complete');
  expect(samples.warnings).toMatch(
    new RegExp(`^${cut.length} of ${samples.length} stacks .*kernel.perf_event_max_stack`),
  );
});

withPerf.test('DWARF stacks show inlined functions unless told not to', async () => {
  const file = recorded([touch('-fomit-frame-pointer')], [...FAULTS, '--call-graph', 'dwarf']);
  const last = async (options) => inFunction(await samplesOf(file, options), 'leaf').at(-1);
  expect(namesOf(await last()).slice(0, 4)).toEqual(['poke', 'leaf', 'middle', 'main']);
  expect(namesOf(await last()).at(-1)).toBe('_start');
  expect(await last({ inline: false, maxStack: 2 })).toMatchObject({
    stackEnd: 'too-deep',
    stack: [{ name: 'leaf' }, { name: 'middle' }],
  });
});

withPerf.each([[[]], [['--no-buildid']]])('the vdso is named (%j)', async (options) => {
  const program = compile(join(__dirname, 'fixtures', 'clock.c'));
  const samples = await samplesOf(recorded([program], ['-e', 'cpu-clock:u', '-F', '5000', ...options]), {
    dsos: ['[vdso]'],
  });
  expect(samples.map(({ frame }) => frame.name)).toContainEqual(expect.stringMatching(/time|clock_getres/));
});

withPerf.test('finishing, leaving early and aborting each close every file', async () => {
  const file = recorded([touch()], [...FAULTS, '--call-graph', 'dwarf']);
  await samplesOf(file);
  const open = () => readdirSync('/proc/self/fd').length;
  const before = open();
  await samplesOf(file);
  for await (const sample of readSamples(file, { debuginfod: [] })) if (sample.frame.name) break;
  await expect(samplesOf(file, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'ABORT_ERR' });
  expect(open()).toBe(before);
});
