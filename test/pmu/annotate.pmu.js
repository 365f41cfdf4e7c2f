const assert = require('node:assert/strict');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { after, test } = require('node:test');
const { annotate, record } = require('../..');
const { fixture, ONLY_EMULATED } = require('./support');

const folder = mkdtempSync(join(tmpdir(), 'perf-node-test-'));
after(() => rmSync(folder, { recursive: true }));
const output = join(folder, 'perf.data');

test("cycles fall on a loop's two instructions", async () => {
  await record({ command: [fixture('loop'), '10000000'], events: ['cycles:u'], period: 100_000, output, js: false });
  const [{ instructions }] = await annotate(output, { percentLimit: 50 });
  const jump = instructions.findIndex(
    ({ target }, row) => target?.address === instructions[row - 1]?.address && target,
  );
  assert.match(instructions[jump].mnemonic, /^(b\.ne|jne)$/);
  const percent = instructions[jump - 1].shares[0].percent + instructions[jump].shares[0].percent;
  assert.ok(percent > 95, `${percent}%`);
});

test("the kernel's functions are read from /proc/kcore", ONLY_EMULATED, async () => {
  const command = ['dd', 'if=/dev/zero', 'of=/dev/null', 'count=2000'];
  await record({ command, stdio: 'ignore', events: ['cycles:k'], period: 20_000, output, js: false });
  const [{ problem, instructions }] = await annotate(output, { symbols: ['vfs_read'] });
  assert.equal(problem, null);
  // Bytes from a wrong place would not have calls that each lead to the start of a function.
  const callees = instructions.flatMap(({ flow, target }) => (flow === 'call' && target) || []);
  assert.ok(callees.length > 0 && callees.every(({ offset }) => offset === 0), JSON.stringify(callees));
  assert.ok(
    callees.some(({ name }) => /^(rw_verify_area|security_file_permission)$/.test(name)),
    JSON.stringify(callees),
  );
});
