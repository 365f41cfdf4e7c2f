// Sorts what `-e` names into system calls and other events.
import { oneOf } from '../base/checks';
import { invalidArgument, PerfError } from '../base/errors';
import { isGlob, matchesGlob } from '../base/glob';
import { nearest } from '../base/nearest';
import { eventList, parseEvents } from '../events/parse';
import type { EventSelector } from '../events/spec';
import { type Syscall, syscallsOf, takesPath } from './syscalls';
import type { TraceSelection } from './types';

export interface Selection {
  /** The calls that are named. With `allBut`, every other call is traced, also one that the table lacks. */
  named: Set<string>;
  allBut: boolean;
  events: Exclude<EventSelector, string>[];
  pageFaults: TraceSelection['pageFaults'];
}

/** Commas within slashes or braces belong to one event. */
const ITEM = /(?:\{[^}]*\}|\/[^/]*\/|[^,])+/g;
/** perf's names for the calls that work on files. */
const FILE_GROUPS = ['file', 'string'];

export const selects = ({ named, allBut }: Selection, name: string): boolean => named.has(name) !== allBut;

function callsNamed(word: string, calls: readonly Syscall[]): string[] {
  const isInGroup = (call: Syscall): boolean =>
    FILE_GROUPS.includes(word) && (takesPath(call) || (word === 'file' && /^(read|write|getcwd)$/.test(call.name)));
  return calls.filter((call) => matchesGlob(word, call.name) || isInGroup(call)).map(({ name }) => name);
}

function unknown(word: string, calls: readonly Syscall[]): PerfError {
  const names = calls.map(({ name }) => name);
  const guess = nearest(word, names);
  const hint = guess ? `Did you mean ${guess}?` : 'Write a tracepoint as SYSTEM:NAME; `perf-node list` has them.';
  return invalidArgument(`'${word}' matches no system call and no event`, hint);
}

function isEvent(word: string): boolean {
  try {
    return !isGlob(word) && parseEvents([word]).length > 0;
  } catch (error) {
    if (error instanceof PerfError) return false;
    throw error;
  }
}

/** `added` is `trace.add_events`. It adds to what is traced, and so does not turn system calls off. */
export function select(options: TraceSelection, calls: readonly Syscall[], added?: string): Selection {
  const pageFaults = options.pageFaults && oneOf('pageFaults', options.pageFaults, ['major', 'minor', 'all'] as const);
  const [wanted, unwanted] = [new Set<string>(), new Set<string>()];
  const events: Selection['events'] = [];
  const absent: string[] = [];

  const sort = (selector: EventSelector): void => {
    const { event: text, filter } = typeof selector === 'string' ? { event: selector, filter: undefined } : selector;
    const words = (typeof text === 'string' && text.match(ITEM)?.map((word) => word.trim())) || [];
    if (words.length === 0) throw invalidArgument('an event is the name of a system call or of a tracepoint');
    // As in strace, a ! at the start is for the whole list.
    const negatesAll = text.startsWith('!');
    words.forEach((written, index) => {
      const word = written.replace(/^!/, '');
      const names = callsNamed(word, calls);
      const ownFilter = index === words.length - 1 ? filter : undefined;
      const isElsewhere = names.length === 0 && callsNamed(word, syscallsOf('x64')).length > 0;
      if (names.length > 0 || isElsewhere) {
        if (ownFilter !== undefined)
          throw invalidArgument(`a filter is for a tracepoint, not for ${word}`, 'Name it as syscalls:sys_enter_NAME.');
        const negated = negatesAll || word !== written;
        for (const name of names) (negated ? unwanted : wanted).add(name);
        if (isElsewhere && !negated) absent.push(word);
      } else if (word === written && (/[:/{]/.test(word) || isEvent(word))) {
        events.push({ event: word, filter: ownFilter });
      } else throw unknown(word, calls);
    });
  };
  for (const selector of options.events === undefined ? [] : eventList(options.events)) sort(selector);
  const byDefault = events.length === 0 && !pageFaults;
  const narrows = wanted.size + absent.length > 0;
  const allBut = !narrows && (unwanted.size > 0 || (options.syscalls ?? byDefault));
  if (added) sort(added);

  const named = allBut ? unwanted : new Set([...wanted].filter((name) => !unwanted.has(name)));
  if (!allBut && named.size + events.length === 0 && !pageFaults) {
    const reason = absent.length > 0 ? `: this architecture has no ${absent.join(' or ')}` : '';
    throw invalidArgument(`there is nothing to trace${reason}`);
  }
  return { named, allBut, events, pageFaults };
}

/** A tracepoint filter for these calls, in ranges, because the kernel tries each term at every call. */
export function numberFilter(numbers: readonly number[]): string {
  const all = new Set(numbers);
  const firsts = [...all].filter((number) => !all.has(number - 1)).sort((a, b) => a - b);
  const terms = firsts.map((first) => {
    let last = first;
    while (all.has(last + 1)) last++;
    return first === last ? `id == ${first}` : `(id >= ${first} && id <= ${last})`;
  });
  return terms.join(' || ');
}
