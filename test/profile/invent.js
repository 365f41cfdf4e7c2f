// Recordings with exactly the samples that a test wants, which perf can read too.
const { join } = require('node:path');
const { encodeNote } = require('../../dist/stalls/notes');
const { builder, padded } = require('../perfdata/support/builder');
const { scratch } = require('../support/scratch');

const { u32, u64, attr, record, string, file, pipe } = builder();

const KERNEL = 0xffffffff81000000n;
const JIT = 0x7f0000000000n;
const FUNCTION_SIZE = 0x100;
/** IP, TID, TIME, CPU, PERIOD and IDENTIFIER. */
const FIELDS = 0x10187;
const CALLCHAIN = 0x20;
const TYPES = { lost: 2, exit: 4, fork: 7, switch: 14 };

/**
 * Each item is a sample, `{ stack: 'main;bar;foo', times, period, comm, pid, tid, cpu, event, time }`, or another
 * record: `{ lost: 3 }`, `{ exit: true }`, `{ fork: true }`, `{ switch: 'in' | 'out' | 'preempted' }`, `{ note }`.
 * Names that start with 'JS:' or 'RegExp:' are generated code, '?' is such code without a name, and the rest are the kernel's.
 */
function invent(
  items,
  { events = ['cpu-clock'], stacks = true, grouped = false, asPipe = false, precise = false } = {},
) {
  const names = { js: new Map(), kernel: new Map([['_text', 0]]) };
  const addressOf = (name, offset) => {
    if (name === '?') return JIT + 0xfff000n;
    const [known, base] = /^(JS|RegExp):/.test(name) ? [names.js, JIT] : [names.kernel, KERNEL];
    if (!known.has(name)) known.set(name, known.size);
    return base + BigInt(known.get(name) * FUNCTION_SIZE + offset);
  };
  const trailer = ({ pid = 0, tid = 0, time = 0, cpu = 0 }) => [u32(pid, tid), u64(time), u32(cpu, 0), u64(1)];
  const records = [
    record(1, 1, u32(-1, 0), u64(KERNEL, 1 << 24, KERNEL), padded('[kernel.kallsyms]_text'), trailer({})),
  ];
  const comms = new Map();
  const pids = new Set();
  let clock = 1e9;
  for (const { times = 1, ...item } of items) {
    // No process can have this number, so no map of this machine is read.
    const { pid = 5_000_000, tid = pid, cpu = 0, comm = 'app', period = 1000, event = 0 } = item;
    for (let repeat = 0; repeat < times; repeat++) {
      const time = (clock = item.time ?? clock + 1000);
      const id = trailer({ pid, tid, time, cpu });
      if (comms.get(tid) !== comm) records.push(record(3, 0, u32(pid, tid), padded(comm), id));
      if (!pids.has(pid)) records.push(record(1, 2, u32(pid, tid), u64(JIT, 1 << 24, 0), padded('//anon'), id));
      comms.set(tid, comm);
      pids.add(pid);
      if (item.note) records.push(encodeNote(item.note, 0));
      else if (item.lost) records.push(record(TYPES.lost, 0, u64(1, item.lost), id));
      else if (item.exit || item.fork)
        records.push(record(item.exit ? TYPES.exit : TYPES.fork, 0, u32(pid, pid, tid, pid), u64(time), id));
      else if (item.switch)
        records.push(record(TYPES.switch, { in: 0, out: 0x2000, preempted: 0x6000 }[item.switch], id));
      else {
        const frames = item.stack.split(';').reverse();
        const addresses = frames.map((name) => addressOf(name, 8 + (item.offset ?? 0)));
        const inKernel = (index) => addresses[index] >= KERNEL;
        const chain = addresses.flatMap((address, index) =>
          index > 0 && inKernel(index) === inKernel(index - 1) ? address : [inKernel(index) ? -128 : -512, address],
        );
        const ip = item.taken === undefined ? addresses[0] : addressOf(item.taken, 8);
        const head = [u64(event + 1, ip), u32(pid, tid), u64(time), u32(cpu, 0), u64(period)];
        records.push(record(9, ip >= KERNEL ? 1 : 2, head, stacks ? [u64(chain.length), u64(chain)] : []));
      }
    }
  }
  const described = events.map((name, index) => ({
    attr: attr({
      config: name.startsWith('cpu-clock') ? 0 : 2 + index,
      sampleType: FIELDS | (stacks ? CALLCHAIN : 0),
      ...(precise && { precise: 2 }),
    }),
    ids: [index + 1],
    name,
  }));
  const features = {
    7: [u32(2, 2)],
    12: [u32(events.length, 128), described.map(({ attr, name, ids }) => [attr, u32(1), string(name), u64(ids)])],
    ...(grouped && { 17: [u32(1), string('{anon_group}'), u32(0, events.length)] }),
  };
  const lines = (known, base, middle) =>
    [...known]
      .map(([name, index]) => `${(base + BigInt(index * FUNCTION_SIZE)).toString(16)} ${middle} ${name}\n`)
      .join('');
  names.kernel.set('_etext', names.kernel.size);
  const folder = scratch({
    'perf.data': (asPipe ? pipe : file)({ events: described, records, features }),
    kallsyms: lines(names.kernel, KERNEL, 'T'),
    ...Object.fromEntries([...pids].map((pid) => [`tmp/perf-${pid}.map`, lines(names.js, JIT, '100')])),
  });
  const [path, kallsyms] = [join(folder, 'perf.data'), join(folder, 'kallsyms')];
  return { folder, path, args: ['-i', path, '--kallsyms', kallsyms], options: { kallsyms, symfs: folder } };
}

function load(items, { load: options, ...how } = {}) {
  const recording = invent(items, how);
  return require('../..').loadProfile(recording.path, { ...recording.options, ...options });
}

/** Numbers from 0 up to `below`, the same on every run. */
function randomFrom(seed) {
  return (below) => (seed = (seed * 48271) % 2147483647) % below;
}

/** Stacks that wander among a few functions, with recursion, in several threads. No two subsets weigh the same. */
function randomSamples(seed, count, { events = 1 } = {}) {
  const random = randomFrom(seed);
  return Array.from({ length: count }, () => {
    const frames = [random(5) ? 'main' : 'worker'];
    for (let depth = random(7); depth > 0; depth--) frames.push(`fn${random(1 + random(7))}`);
    const thread = random(3);
    const task = { pid: 5_000_000 + (thread & 2), tid: 5_000_000 + thread, comm: thread === 2 ? 'other' : 'app' };
    return { stack: frames.join(';'), ...task, cpu: random(2), event: random(events), period: 1e6 + random(1e9) };
  });
}

module.exports = { invent, load, randomFrom, randomSamples };
