// JavaScript frames on arm64.
const assert = require('node:assert/strict');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { after, before, test } = require('node:test');
const { readSamples, record, stacks } = require('../..');
const { start, until } = require('../support/run');
const { emulated, ONLY_EMULATED } = require('./support');

const folder = mkdtempSync(join(tmpdir(), 'javascript-'));
const output = join(folder, 'perf.data');
const SAMPLING = { events: ['cycles:u'], period: 2_000_000, callGraph: 'auto', output, buildIds: 'skip' };

const app = (rounds) => `function mix(h) { return 7 / (3 + 7 / (3 + 7 / h)); }
function optimized(n) {
  let h = 1.5; while (n--) h = mix(h); return h;
}
function baseline() { return optimized(1e5); }
%PrepareFunctionForOptimization(mix), %PrepareFunctionForOptimization(optimized), %NeverOptimizeFunction(baseline);
optimized(9), optimized(9), %OptimizeFunctionOnNextCall(optimized), optimized(9), baseline(), %CompileBaseline(baseline);
function interpreted(rounds) { baseline(); require('fs').writeSync(1, 'ready');
  require('fs').readSync(0, Buffer.alloc(1));
  Array.from({ length: rounds }).forEach(baseline); }
interpreted(${rounds});`;
const node = (rounds) => [process.execPath, '--allow-natives-syntax', '-e', app(rounds)];

async function assertAllTiers() {
  const shapes = new Set();
  for await (const { stack } of readSamples(output)) {
    const own = stack.filter(({ name }) => /^JS:(mix|optimized|baseline|interpreted) /.test(name));
    shapes.add(
      own.map(({ name, line, inlined }) => `${/\w+ /.exec(name)[0]}${line}${inlined ? ' inlined' : ''}`).join(', '),
    );
  }
  assert.ok(shapes.has('mix 1 inlined, optimized 3, baseline 5, interpreted 10'), [...shapes].join('\n'));
}

let service;
before(async () => {
  if (!emulated) return;
  service = start(node(1e5));
  await until(() => service.output.stdout);
});
after(() => {
  service?.kill('SIGKILL');
  rmSync(folder, { recursive: true });
});

test('a command has names, inlined functions and lines', ONLY_EMULATED, async () => {
  await record({ ...SAMPLING, command: node(40), stdio: 'ignore' });
  await assertAllTiers();
});

test('a blocked process has names and lines', ONLY_EMULATED, async () => {
  const [{ frames }] = await stacks({ tid: service.pid });
  assert.equal(frames.find(({ name }) => name === 'interpreted')?.line, 9);
});

test('a process that is attached to has them from its heap', ONLY_EMULATED, async () => {
  service.stdin.write('x');
  await record({ ...SAMPLING, pid: service.pid, command: ['sleep', '0.3'] });
  service.kill('SIGSTOP');
  await assertAllTiers();
});
