// What naming a vendor's event or metric adds to the start of `stat`, with the largest tables. The PMU is invented.
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { benchmark, cli, interleave, report, ROOT, skip, timeCommand } from './harness';

const TABLES = join(ROOT, 'build', 'pmu-events');
const CPUS = { 'Cascade Lake': 'GenuineIntel-6-55-7', 'Ice Lake server': 'GenuineIntel-6-6A-6' };
const FORMAT = { event: '0-7', umask: '8-15', edge: '18', any: '21', inv: '23', cmask: '24-31' };
const TOPDOWN = ['retiring', 'bad-spec', 'fe-bound', 'be-bound'];
const MOST_ADDED_MS = 50;

function inventCore(root: string): void {
  const files: [string, string][] = [
    ['type', '4'],
    ['events/slots', 'event=0,umask=4'],
    ...TOPDOWN.map((name, index): [string, string] => [`events/topdown-${name}`, `event=0,umask=0x8${index}`]),
    ...Object.entries(FORMAT).map(([term, bits]): [string, string] => [`format/${term}`, `config:${bits}`]),
  ];
  for (const [name, text] of files) {
    const path = join(root, 'bus/event_source/devices/cpu', name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
}

benchmark(async () => {
  if (!existsSync(TABLES)) {
    skip("vendors' tables", 'build/pmu-events, which `npm test` links');
    return;
  }
  const root = mkdtempSync(join(tmpdir(), 'tables-bench-'));
  try {
    inventCore(root);
    for (const [name, id] of Object.entries(CPUS)) {
      const env = { ...process.env, SYSFS_PATH: root, PERF_NODE_TABLES: TABLES, PERF_CPUID: id };
      const time = (choice: string) => () => timeCommand(cli('stat', choice, 'true'), { env });
      const { plain, ...named } = await interleave({
        plain: time('-ecycles'),
        'an event': time('-el2_rqsts.code_rd_miss'),
        TopdownL2: time('-MTopdownL2'),
      });
      for (const [what, { wallMs, cpuMs }] of Object.entries(named)) {
        report(`${name}: ${what} adds`, { ours: wallMs - plain.wallMs, unit: 'ms', atMost: MOST_ADDED_MS });
        report(`${name}: ${what} adds, CPU`, { ours: cpuMs - plain.cpuMs, unit: 'ms' });
      }
    }
  } finally {
    rmSync(root, { recursive: true });
  }
});
