// Probes on arm64: its registers, its calling convention, and a kernel that has kprobes.
const assert = require('node:assert/strict');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { after, test } = require('node:test');
const { probes, readSamples, record } = require('../..');
const { fixture, ONLY_EMULATED } = require('./support');

const folder = mkdtempSync(join(tmpdir(), 'probe-'));
after(() => rmSync(folder, { recursive: true }));

/** The fields of each hit, in the order of the probe's arguments, by probe. */
async function hits(texts, executable, command) {
  const added = await probes.add(texts, { executable });
  const output = join(folder, 'perf.data');
  const events = added.events.map(({ event }) => event);
  await record({ command, events, output, js: false, stdio: 'ignore', buildIds: 'skip' }).finally(added.remove);
  const found = events.map(() => []);
  for await (const { event, fields } of readSamples(output)) {
    const at = events.indexOf(event);
    found[at].push(added.events[at].arguments.map((name) => fields[name]));
  }
  return found;
}

for (const name of ['probed', 'probed-plain']) {
  test(`uprobes see each call of ${name} with its values`, ONLY_EMULATED, async () => {
    const texts = ['weigh id item->name:string ninth total', 'weigh:2 load', 'weigh%return $retval'];
    const ids = Array.from({ length: 20 }, (_, index) => index + 1);
    assert.deepEqual(await hits(texts, fixture(name), [fixture(name)]), [
      ids.map((id) => [id, 'anvil', 2 * id, 41]),
      ids.map((id) => [3 * id]),
      ids.map((id) => [-id]),
    ]);
  });
}

test('kprobes work by symbol', ONLY_EMULATED, async () => {
  const texts = ['vfs_write size=%x2:u64', 'vfs_write%return $retval:s64'];
  const found = await hits(texts, undefined, ['dd', 'if=/dev/zero', 'of=/dev/null', 'bs=777', 'count=3']);
  assert.deepEqual(
    found.map((all) => all.filter(([size]) => size === 777).length),
    [3, 3],
  );
  assert.deepEqual(await probes.list(), []);
});
