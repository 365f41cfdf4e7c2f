import { jsonText } from '../../base/json-text';
import { printable } from '../../base/printable';
import { capabilities, type Capabilities } from '../../system/capabilities';
import { defineCommand } from '../options/command';
import { print } from '../io/output';

/** Of the JSON document's shape. Fields may be added without a change of it. */
const VERSION = 1;

const TITLES: Record<keyof Capabilities, string> = {
  perfEvents: 'count and sample your own programs',
  kernel: 'include their time in the kernel',
  systemWide: 'measure whole CPUs (-a, -C)',
  hardwareEvents: 'hardware events (cycles, instructions)',
  userSpaceReads: 'read hardware counters with no system call',
  processScope: 'count a process without its children',
  tracepoints: 'tracepoints',
  descriptors: 'enough file descriptors',
  largeBuffers: 'large sample buffers',
  libdw: 'native names and unwinding (libdw)',
  libzstd: 'compressed recordings (libzstd)',
  libpfm4: "vendors' event names (libpfm4)",
  capstone: 'instructions in annotate (capstone)',
};

function describe(found: Capabilities): string {
  const explained = new Set<string>();
  const lines = (Object.keys(TITLES) as (keyof Capabilities)[]).flatMap((name) => {
    const capability = found[name];
    if (capability.available) return `yes  ${TITLES[name]}`;
    const { reason, hint } = capability;
    if (explained.has(reason)) return `no   ${TITLES[name]}: see above`;
    explained.add(reason);
    return [`no   ${TITLES[name]}`, `       why: ${reason}`, ...(hint === undefined ? [] : [`       fix: ${hint}`])];
  });
  return lines.map((line) => `${printable(line)}\n`).join('');
}

export const command = defineCommand({
  summary: 'Say what works on this machine, why the rest does not, and how to fix it',
  usage: ['doctor [--json]'],
  options: { json: { help: 'Print one JSON document, with what capabilities() returns' } },
  run(args) {
    const found = capabilities();
    print(args.flag('json') ? `${jsonText({ version: VERSION, capabilities: found }, 2)}\n` : describe(found));
    return found.perfEvents.available ? 0 : 1;
  },
});
