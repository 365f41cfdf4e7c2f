import { invalidArgument } from '../../base/errors';
import { jsonText } from '../../base/json-text';
import { printable } from '../../base/printable';
import { MOST_FRAMES, readStacks } from '../../stacks/read-stacks';
import type { StackEnd } from '../../stacks/stack-end';
import type { StackFrame, ThreadStack } from '../../stacks/stack-types';
import { defineCommand } from '../options/command';
import { print, warn } from '../io/output';

/** The version of the JSON document. Adding a field does not change it. */
const VERSION = 1;
const UNREAD = 'cut: the rest of the stack could not be read';
const ENDINGS: Record<StackEnd, string | undefined> = {
  complete: undefined,
  'copy-too-short': UNREAD,
  'no-unwind-info': 'cut: no unwind table or frame pointer leads on from here',
  'too-deep': 'cut: there are more frames (see --max-stack)',
  gap: 'frames may be missing where a file was not found',
  'no-registers': 'no stack: the thread is a 32-bit one, or did not stop',
  'not-copied': UNREAD,
};

function frameLine(
  { address, kind, name, offset, binary, file, line, column, inlined }: StackFrame,
  index: number,
): string {
  const parts = [
    `#${index}`.padEnd(3),
    `0x${address.slice(2).padStart(16, '0')}`,
    (name ?? '[unknown]') + (offset === null || kind === 'js' ? '' : `+0x${offset.toString(16)}`),
    file !== undefined && `at ${[file, line, column].filter((part) => part !== undefined).join(':')}`,
    inlined ? '(inlined)' : `(${binary ?? (kind === 'js' ? 'JIT' : 'no file')})`,
  ];
  return parts.filter(Boolean).join(' ');
}

function threadText({ tid, comm, frames, end }: ThreadStack): string {
  const ending = ENDINGS[end];
  const lines = [`Thread ${tid} (${comm}):`, ...frames.map(frameLine), ...(ending ? [`    [${ending}]`] : [])];
  return lines.map((line) => `${printable(line)}\n`).join('');
}

export const command = defineCommand({
  summary: 'Show what each thread of a process or a core file is doing',
  usage: ['stack [options] -p <pid>', 'stack [options] -t <tid>', 'stack [options] --core <file>'],
  options: {
    pid: { short: 'p', value: 'pid', complete: 'pid', help: 'Every thread of a running process' },
    tid: { short: 't', value: 'tid', help: 'One thread only, running or in the core file' },
    core: { value: 'file', complete: 'file', help: 'The threads of a core file' },
    executable: { short: 'e', value: 'file', complete: 'file', help: "The core's program, if it has moved" },
    symfs: { value: 'folder', complete: 'folder', help: "Look for the core's files below this folder" },
    source: { short: 's', help: 'Add source lines and inlined functions to native frames' },
    'max-stack': { value: 'frames', help: 'The most frames for each thread (default: 1024)' },
    json: { short: 'j', help: 'Print one JSON document' },
  },
  run(args) {
    const target = { pid: args.integer('pid', 1), tid: args.integer('tid', 1), core: args.text('core') };
    if (Object.values(target).every((value) => value === undefined)) {
      throw invalidArgument('say whose stacks to show', 'Give -p PID, -t TID or --core FILE.');
    }
    const warnings: string[] = [];
    const threads = readStacks({
      ...target,
      executable: args.text('executable'),
      symfs: args.text('symfs'),
      sourceLines: args.flag('source'),
      maxStack: args.integer('max-stack', 1, MOST_FRAMES),
      onWarning(message) {
        warnings.push(message);
        warn(message);
      },
    });
    if (args.flag('json')) print(`${jsonText({ version: VERSION, threads, warnings }, 2)}\n`);
    else print(threads.map(threadText).join('\n'));
    return 0;
  },
});
