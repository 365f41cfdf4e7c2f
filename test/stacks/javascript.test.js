// JavaScript in the stacks of a process that nothing prepared, and of its core.
const { closeSync, openSync, readdirSync, readFileSync, readSync, writeSync } = require('node:fs');
const { join } = require('node:path');
const { stacks } = require('../..');
const { v8Heap } = require('../../dist/native/v8-heap');
const { CoreFile } = require('../../dist/stacks/core-file');
const { readStacks } = require('../../dist/stacks/read-stacks');
const { needs } = require('../support/needs');
const { NODES, PLAIN_NODE } = require('../support/nodes');
const { run, start, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { MAY_TRACE } = require('./programs');

const APP = `function mix(h, next) { return next(h) + 1; }
function outer(next) {
  return mix(1, next) + 1;
}
%PrepareFunctionForOptimization(mix), %PrepareFunctionForOptimization(outer);
[Math.abs, Math.sign, (h) => h].forEach(outer), %OptimizeFunctionOnNextCall(outer), outer(Math.abs);
const ways = {
  loop() { for (;;); },
  pattern() { /(a+)+b/.test('a'.repeat(2000)); },
  abort() { process.abort(); },
  memory() { for (const all = []; ; ) all.push(new Array(1e5).fill(0.5)); },
};
setTimeout(function onTimer() { console.log('ready'), outer(ways[process.argv[2]]); });`;

const CALLERS = [
  { name: 'mix', line: 1, column: 32, inlined: true },
  { name: 'outer', line: 3, column: 10 },
  { name: 'onTimer', line: 13 },
];
const DUMPS = {
  'cores in the working folder':
    readFileSync('/proc/sys/kernel/core_pattern', 'utf8').trim() === 'core' &&
    run(['sh', '-c', 'ulimit -c unlimited']).status === 0,
};

const ownFrames = ({ frames }) => frames.filter(({ file }) => file?.endsWith('/app.js'));
const command = (node, way) => [node, '--allow-natives-syntax', '--max-old-space-size=20', 'app.js', way];

function coreOf(node, way) {
  const cwd = scratch({ 'app.js': APP });
  run(['sh', '-c', 'ulimit -c unlimited; exec "$@"', 'sh', ...command(node, way)], { cwd });
  return join(
    cwd,
    readdirSync(cwd).find((name) => name.startsWith('core')),
  );
}

describe.each(NODES)('Node $major', ({ path, need }) => {
  const node = path === process.execPath ? PLAIN_NODE : path;

  needs(need, MAY_TRACE).each([
    ['loop', 8, /^loop$/],
    ['pattern', 9, /^RegExp:\(a\+\)\+b$/],
  ])('a process that hangs in a %s', async (way, line, innermost) => {
    const child = start(command(node, way), { cwd: scratch({ 'app.js': APP }) });
    try {
      await until(() => child.output.stdout);
      const hung = await until(async () => {
        const [thread] = await stacks({ tid: child.pid });
        return innermost.test(thread.frames.find(({ kind }) => kind === 'js')?.name) && thread;
      });
      expect(ownFrames(hung)).toMatchObject([{ name: way, line }, ...CALLERS]);
    } finally {
      child.kill('SIGKILL');
    }
  });

  needs(need, DUMPS).each([
    ['abort', 10],
    ['memory', 11],
  ])('the core of one that ended by %s', (way, line) => {
    const [main] = readStacks({ core: coreOf(node, way) });
    expect(ownFrames(main)).toMatchObject([{ name: way, line }, ...CALLERS]);
    expect(main.frames).toContainEqual(
      expect.objectContaining({ name: 'listOnTimeout', file: 'node:internal/timers' }),
    );
  });
});

needs(DUMPS).test('a damaged heap costs names, and never a crash or a hang', () => {
  const path = coreOf(PLAIN_NODE, 'abort');
  // The arguments that the real reader is given, to be tried again without the slow unwinding.
  const { Namer } = v8Heap();
  let tried;
  const { name } = Namer.prototype;
  const descriptors = [openSync(path, 'r+'), openSync(PLAIN_NODE, 'r')];
  v8Heap().Namer = function (binary, machine, memory) {
    const rows = memory.map((value, at) => (at % 4 === 2 ? descriptors[Number(value === binary)] : value));
    const real = new Namer(binary, machine, memory);
    const again = (args) => name.apply(new Namer(descriptors[1], machine, rows), args);
    return { name: (...args) => ((tried ??= () => again(args)), real.name(...args)), close: () => real.close() };
  };
  try {
    readStacks({ core: path });
  } finally {
    v8Heap().Namer = Namer;
  }
  const whole = tried().entries;

  // Everything within a few steps of the frames' bytecode and code, which is what the decoder walks.
  const core = CoreFile.open(path);
  const offsetOf = (address) => core.segmentAt(address).offset + address - core.segmentAt(address).address;
  const wordAt = (address) =>
    core.read(address, 8).length === 8 ? Number(core.read(address, 8).readBigUInt64LE()) : 0;
  const frames = tried().frames.filter(({ fp }) => fp > 0);
  const objects = new Set(frames.flatMap(({ fp }) => [wordAt(fp - 16), wordAt(fp - 32)]));
  const fields = [];
  for (const object of objects) {
    for (let at = object - 1; object % 8 === 1 && at < object + 63 && wordAt(at) && fields.length < 3000; at += 8) {
      fields.push(at);
      objects.add(wordAt(at));
    }
  }
  let [seed, changed] = [16, 0];
  const random = (limit) => (seed = (seed * 48271) % 0x7fffffff) % limit;
  for (let round = 0; round < 150; round++) {
    const saved = Array.from({ length: 1 + random(40) }, () => {
      const [field, word] = [fields[random(Math.min(fields.length, 20 * (round + 1)))], Buffer.alloc(8)];
      readSync(descriptors[0], word, 0, 8, offsetOf(field));
      const others = [
        0n,
        -1n,
        0x7fffffffn << 32n,
        -1n << 32n,
        BigInt(field - (field % 16) + 1),
        BigInt(wordAt(fields[random(fields.length)])),
      ];
      writeSync(descriptors[0], BigInt64Array.of(others[random(others.length)]), 0, 8, offsetOf(field));
      return [word, offsetOf(field)];
    });
    changed += Number(!tried().entries.equals(whole));
    for (const [word, offset] of saved.reverse()) writeSync(descriptors[0], word, 0, 8, offset);
  }
  expect([changed > 30, tried().entries.equals(whole)]).toEqual([true, true]);
  core.file.close();
  descriptors.forEach((fd) => closeSync(fd));
});
