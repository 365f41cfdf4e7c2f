// What the other files take for granted of the emulated machine, checked without our own counting code.
const assert = require('node:assert/strict');
const { test } = require('node:test');
const { perf } = require('../support/run');
const { ONLY_EMULATED } = require('./support');

test('perf counts two cycles for each instruction', ONLY_EMULATED, () => {
  const { stderr } = perf(['stat', '-x,', '-e', '{cycles:u,instructions:u}', 'true']);
  const [cycles, instructions] = stderr.match(/^\d+/gm).map(Number);
  assert.ok(instructions > 1000, stderr);
  assert.equal(cycles, 2 * instructions);
});

test('tracepoints can be counted', ONLY_EMULATED, () => {
  assert.match(perf(['stat', '-x,', '-e', 'syscalls:sys_enter_exit_group', 'true']).stderr, /^1,/);
});

test('the arm64 prebuild loads and finds libdw and libzstd', ONLY_EMULATED, () => {
  assert.doesNotThrow(() => require('../../dist/native/libdw').libdwArea('libdw'));
  assert.doesNotThrow(() => require('../../dist/native/zstd').requireZstd());
});
