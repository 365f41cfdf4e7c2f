// What `record` says on standard error. Scripts parse these lines.
import { relative, resolve } from 'node:path';
import { ringArea } from '../../../native/ring';
import { attrFields } from '../../../perfdata/attr-fields';
import type { RecordedFile } from '../../../record/options';
import type { OpenListener } from '../../../record/recorder';
import { encodeAttr } from '../../../system/attr';
import { formatCpuList } from '../../../system/cpus';
import { say } from '../../io/output';
import type { Arguments } from '../../options/arguments';
import type { OPTIONS } from './table';

const RULE = '-'.repeat(60);

const megabytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(3)} MB`;

function perfsLine({ bytes, uncompressedBytes, samples }: RecordedFile, name: string): string {
  const count = samples > 0 ? ` (${samples} samples)` : '';
  const ratio = `ratio is ${(uncompressedBytes / bytes).toFixed(3)}`;
  const compression =
    uncompressedBytes > bytes ? `, compressed (original ${megabytes(uncompressedBytes)}, ${ratio})` : '';
  return `[ perf record: Captured and wrote ${megabytes(bytes)} ${name}${count}${compression} ]`;
}

/**
 * Prints perf's closing line, which names the file as it was `typed`, and then ours, which scripts expect to be last.
 */
function announce(file: RecordedFile, typed = ''): void {
  const { path, bytes, uncompressedBytes, samples, dropped } = file;
  const nearby = path === null ? 'standard output' : relative('.', path);
  const name = nearby.startsWith('..') ? String(path) : nearby;
  const compression = uncompressedBytes > bytes ? `, compressed from ${megabytes(uncompressedBytes)}` : '';
  const drops = dropped > 0 ? `, ${dropped} more dropped by the kernel` : '';
  say(perfsLine(file, path === null ? '-' : resolve(typed) === path ? typed : name));
  say(`[ perf-node record: wrote ${megabytes(bytes)} to ${name} (${samples} samples${drops}${compression}) ]`);
}

/** Prints what -v asks for. `verbosity` is how often it was given. */
function describeOpened(verbosity: number): OpenListener {
  return ({ set, ringBytes }, { callGraph, ringThreads }) => {
    if (callGraph) say(`callchain: type ${callGraph.method.toUpperCase()}`);
    if (callGraph?.method === 'dwarf') say(`callchain: stack dump size ${callGraph.stackSize}`);
    for (const { name, attr, ids } of set.events) {
      say(`opened ${name} in ${ids.length} ${ids.length === 1 ? 'place' : 'places'}`);
      if (verbosity < 2) continue;
      const fields = attrFields(attr, encodeAttr(attr).length).map(
        ([field, value]) => `  ${field.padEnd(32)} ${value}`,
      );
      say([RULE, 'perf_event_attr:', ...fields, RULE].join('\n'));
    }
    for (const [index, { reads, runsOn }] of ringThreads.entries())
      say(`thread ${index} reads CPUs ${formatCpuList(reads)} and runs on ${formatCpuList(runsOn)}`);
    // As in perf, the size includes the ring's control page.
    say(`mmap size ${ringBytes + ringArea().pageSize}B`);
  };
}

/** The callbacks that print messages during a recording, as -q and -v ask. */
export function listenersFor(args: Arguments<keyof typeof OPTIONS>): {
  onFile?: (file: RecordedFile) => void;
  onOpen?: OpenListener;
} {
  if (args.flag('quiet')) return {};
  return {
    onFile(file) {
      announce(file, args.text('output'));
    },
    onOpen: args.flag('verbose') ? describeOpened(args.count('verbose')) : undefined,
  };
}
