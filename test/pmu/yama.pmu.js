// The levels of Yama, which few development machines have. Nothing lowers level 3, so this file sorts last.
const assert = require('node:assert/strict');
const { writeFileSync } = require('node:fs');
const { test } = require('node:test');
const { asNobody, run, scriptCommand, start, until } = require('../support/run');
const { ONLY_EMULATED } = require('./support');

const setLevel = (level) => writeFileSync('/proc/sys/kernel/yama/ptrace_scope', `${level}`);

test('each level that keeps us from a heap is named, and the recording goes on', ONLY_EMULATED, async () => {
  const service = start(asNobody([process.execPath, '-e', 'console.log(1), setInterval(() => {}, 1e6)']));
  const attach = scriptCommand(`const options = { pid: ${service.pid}, events: ['cpu-clock:u'], buildIds: 'skip' };
    const { endedBy, warnings } = await (await perf.startRecording({ ...options, output: '/dev/null' })).stop();
    console.log(endedBy, ...warnings);`);
  try {
    await until(() => service.output.stdout);
    for (const [level, command, expected] of [
      [0, asNobody(attach), /^stop\n$/],
      [1, asNobody(attach), /^stop .*ptrace_scope is 1\. .*start the program under perf-node/],
      [2, asNobody(attach), /^stop .*ptrace_scope is 2\. Run as root or with CAP_SYS_PTRACE/],
      [3, attach, /^stop .*ptrace_scope is 3/],
    ]) {
      setLevel(level);
      const { stdout, stderr } = run(command);
      assert.match(stdout + stderr, expected);
    }
  } finally {
    service.kill('SIGKILL');
  }
});
