// What `record` says on standard error. Scripts parse these lines.
import { relative, resolve } from 'node:path';
import { ringArea } from '../../../native/ring';
import { attrFields } from '../../../perfdata/attr-fields';
import type { RecordedFile } from '../../../record/options';
import type { OpenListener } from '../../../record/recorder';
import { encodeAttr } from '../../../system/attr';
import { say, warn } from '../../io/output';
import type { Arguments } from '../../options/arguments';
import { asksForThreads } from './options';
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

/** Our own line comes last, where scripts look for it. perf's names the file as it was `typed`. */
function announce(file: RecordedFile, typed = ''): void {
  const { path, bytes, uncompressedBytes, samples, dropped } = file;
  const nearby = path === null ? 'standard output' : relative('.', path);
  const name = nearby.startsWith('..') ? String(path) : nearby;
  const compression = uncompressedBytes > bytes ? `, compressed from ${megabytes(uncompressedBytes)}` : '';
  const drops = dropped > 0 ? `, ${dropped} more dropped by the kernel` : '';
  say(perfsLine(file, path === null ? '-' : resolve(typed) === path ? typed : name));
  say(`[ perf-node record: wrote ${megabytes(bytes)} to ${name} (${samples} samples${drops}${compression}) ]`);
}

/** For -v, given this many times. */
function describeOpened(verbosity: number): OpenListener {
  return ({ set, ringBytes }, { callGraph }) => {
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
    // A ring has a page of its own in front.
    say(`mmap size ${ringBytes + ringArea().pageSize}B`);
  };
}

/** What speaks during the recording that this command line asks for. It also warns of an option without an effect. */
export function listenersFor(args: Arguments<keyof typeof OPTIONS>): {
  onFile?: (file: RecordedFile) => void;
  onOpen?: OpenListener;
} {
  const wantsThreads = asksForThreads(args);
  if (args.flag('quiet')) return {};
  if (wantsThreads) warn('--threads has no effect: one thread writes one file; if it loses records, raise -m');
  return {
    onFile(file) {
      announce(file, args.text('output'));
    },
    onOpen: args.flag('verbose') ? describeOpened(args.count('verbose')) : undefined,
  };
}
