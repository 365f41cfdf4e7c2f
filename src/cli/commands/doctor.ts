import { jsonText } from '../../base/json-text';
import { printable } from '../../base/printable';
import { capabilities, type Capabilities } from '../../doctor/capabilities';
import { vendorTables } from '../../events/tables/api';
import { verifyCounters } from '../../verify/api';
import type { Verification } from '../../verify/check';
import { defineCommand } from '../options/command';
import { print } from '../io/output';
import { tablesVerdict } from '../text/tables-text';

/** The version of the JSON document. Adding a field does not change it. */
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
  libpfm4: 'event names that no table has (libpfm4)',
  capstone: 'instructions in annotate (capstone)',
  javascriptNames: "JavaScript's names, inlined functions and lines",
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

function describeChecks({ checks }: Verification): string {
  const WORDS = { agrees: 'ok  ', differs: 'FAIL', skipped: 'skip' };
  const lines = checks.map(
    ({ core, name, status, detail }) => `${WORDS[status]} ${core ? `${core}: ` : ''}${name}: ${detail}`,
  );
  const counted = (wanted: string): number => checks.filter(({ status }) => status === wanted).length;
  lines.push(`${counted('agrees')} agree, ${counted('differs')} differ, ${counted('skipped')} skipped`);
  return lines.map((line) => `${printable(line)}\n`).join('');
}

export const command = defineCommand({
  summary: 'Say what works on this machine, why the rest does not, and how to fix it',
  usage: ['doctor [--verify] [--json]'],
  options: {
    verify: { help: 'Also count and sample code whose figures are known, and fail if a result differs' },
    json: {
      help: 'Print one JSON document, with what capabilities(), vendorTables.list() and verifyCounters() return',
    },
  },
  async run(args) {
    const [found, tables] = [capabilities(), vendorTables.list()];
    if (!args.flag('json')) print(describe(found) + tablesVerdict(tables));
    const verification = args.flag('verify') ? await verifyCounters() : undefined;
    if (args.flag('json')) print(`${jsonText({ version: VERSION, capabilities: found, tables, verification }, 2)}\n`);
    else if (verification) print(`\n${describeChecks(verification)}`);
    return found.perfEvents.available && verification?.ok !== false ? 0 : 1;
  },
});
