import { describeErrno } from '../../base/errors';
import { Errno } from '../../system/errno';
import { listKernelFolder } from '../../system/files';

/** What a preload has to tell the recorder. */
export interface Note {
  /** The process's id inside its own pid namespace. */
  pid: number;
  /** Why the process has no log: 'addon' or an errno. 'child' means that one of its children has none. */
  word: string;
}

export function readNotes(folder: string): Note[] {
  return listKernelFolder(folder).flatMap((name) => {
    const [, pid, word] = /^(\d+)\.(\w+)\.note$/.exec(name) ?? [];
    return word === undefined ? [] : [{ pid: Number(pid), word }];
  });
}

export function whyNoLog(errno: number): string {
  return errno === Errno.EOPNOTSUPP
    ? 'this version of V8 did not pass the self-test of the listener; start Node with --perf-basic-prof'
    : `the log could not be written: ${describeErrno(errno)}`;
}

function warningOf(word: string, who: string): string {
  if (word === 'child') {
    return `a child of ${who} has no JavaScript names: it could not take the preload; use --js-names=auto`;
  }
  const why = word === 'addon' ? 'the addon could not be loaded there; use --js-names=outside' : whyNoLog(Number(word));
  return `no JavaScript names for ${who}: ${why}`;
}

/** One for each reason, however many processes gave it. */
export function warningsOf(notes: readonly Note[]): string[] {
  const words = new Set(notes.map(({ word }) => word));
  return [...words].map((word) => {
    const [first, ...others] = notes.filter((note) => note.word === word);
    return warningOf(word, `process ${first?.pid ?? 0}${others.length > 0 ? ` and ${others.length} more` : ''}`);
  });
}
