// arm64 has its own numbers for system calls, its own flags for open, and another register for the stack.
const assert = require('node:assert/strict');
const { test } = require('node:test');
const { trace } = require('../..');
const { fixture, ONLY_EMULATED } = require('./support');

test('system calls have their names, flags and paths', ONLY_EMULATED, async () => {
  const lines = [];
  const onEvent = ({ name, args, error }) => lines.push([name, ...args.slice(0, 3).map(({ text }) => text), error]);
  await trace({ command: [fixture('opener')], events: 'openat', mmapPages: 64, onEvent });
  assert.deepEqual(lines.slice(-3), [
    ['openat', 'CWD', '"/absent/1"', 'RDONLY|DIRECTORY', 'ENOENT'],
    ['openat', 'CWD', '"/absent/heap"', 'RDONLY', 'ENOENT'],
    ['openat', 'CWD', '"/dev/null"', 'WRONLY', null],
  ]);
});
