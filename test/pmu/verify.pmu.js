const assert = require('node:assert/strict');
const { writeFileSync } = require('node:fs');
const { test } = require('node:test');
const { verifyCounters } = require('../..');
const { cli } = require('../support/run');
const { emulated, fixture, ONLY_EMULATED } = require('./support');

const allowUserSpace = (on) => emulated && writeFileSync('/proc/sys/kernel/perf_user_access', on ? '1' : '0');

test('every way of counting a known loop agrees, and so does its sampled stack', async () => {
  allowUserSpace(true);
  const { ok, checks } = await verifyCounters();
  const report = checks.map(({ status, name, detail }) => `${status} ${name}: ${detail}`).join('\n');
  console.log(report);
  assert.ok(ok, report);
  if (!emulated) return;
  assert.deepEqual(
    checks.map(({ status, name }) => `${status} ${name}`),
    [
      'agrees instructions, by system call',
      'agrees instructions, from user space',
      'agrees instructions, multiplexed, by system call',
      'agrees instructions, multiplexed, from user space',
      'skipped branches',
      'agrees a known stack, sampled on cycles',
    ],
  );
});

test('doctor --verify fails when a count is wrong', ONLY_EMULATED, () => {
  allowUserSpace(false);
  const { status, stdout } = cli(['doctor', '--verify'], { env: { LD_PRELOAD: fixture('miscount.so') } });
  assert.equal(status, 1);
  assert.match(stdout, /^FAIL instructions, by system call: expected 40000000, counted 800\d{5} /m);
  assert.match(stdout, /^FAIL instructions, multiplexed, by system call/m);
  assert.match(stdout, /^skip instructions, from user space: .*perf_user_access=1/m);
});
