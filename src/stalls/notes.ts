// What a watch of event loops finds, and how a recording holds it. docs/internals/summary.md describes the layout.
//
// Like the names of JavaScript, a note is a record of type EVENT_TYPE, which perf passes over.
import { RECORD_HEADER_SIZE, RecordType } from '../perfdata/format';
import type { Stretch } from './turns';

/** A JavaScript frame of a thread that was blocked. */
export interface NotedFrame {
  name: string;
  file?: string;
  line?: number;
}

interface Task {
  pid: number;
  tid: number;
}

/** Times are in milliseconds: of CLOCK_MONOTONIC from a watcher, and of the samples' clock in a recording. */
interface Notes {
  /** The period that the other notes cover. Stretches shorter than `shortestMs` get no note. */
  watch: { startMs: number; endMs: number; shortestMs: number; readsStacks: boolean };
  /** One loop's totals over that time. */
  loop: Task & { watchedMs: number; idleMs: number; turns: number; unseenMs: number };
  stretch: Task & Stretch;
  /** Innermost first. */
  stack: Task & { startMs: number; frames: NotedFrame[] };
  problem: { message: string };
}

export type Note<Kind extends keyof Notes = keyof Notes> = { [Each in Kind]: { kind: Each } & Notes[Each] }[Kind];

const MAGIC = Buffer.from('PNODELUV').readBigUInt64LE();
const VERSION = 1;
const PREFIX_SIZE = RECORD_HEADER_SIZE + 8;
// Leaves room for a compressed record around it.
const MOST_BYTES = 56 * 1024;

/** The fields that each kind must have, by their types. */
const FIELDS: Record<keyof Notes, { number?: string; string?: string }> = {
  watch: { number: 'startMs endMs shortestMs' },
  loop: { number: 'pid tid watchedMs idleMs turns unseenMs' },
  stretch: { number: 'pid tid turn startMs endMs earlierMs onCpuMs queuedMs', string: 'endedBy' },
  stack: { number: 'pid tid startMs' },
  problem: { string: 'message' },
};

/** `offsetMs` is added to its times. */
export function encodeNote(note: Note, offsetMs: number): Buffer {
  const text = JSON.stringify({ version: VERSION, ...note }, (key, value: unknown) => {
    if (typeof value !== 'number') return value;
    return Number((key === 'startMs' || key === 'endMs' ? value + offsetMs : value).toFixed(3));
  });
  const size = Buffer.byteLength(text);
  if (size > MOST_BYTES && note.kind === 'stack')
    return encodeNote({ ...note, frames: note.frames.slice(0, note.frames.length >> 1) }, offsetMs);
  const record = Buffer.alloc(PREFIX_SIZE + size + 8 - (size % 8));
  record.writeUInt32LE(RecordType.EVENT_TYPE, 0);
  record.writeUInt16LE(record.length, 6);
  record.writeBigUInt64LE(MAGIC, RECORD_HEADER_SIZE);
  record.write(text, PREFIX_SIZE);
  return record;
}

type Fields = Partial<Record<string, unknown>>;

function isFrame(frame: Fields | null): boolean {
  const { name, file = '', line = 0 } = frame ?? {};
  return typeof name === 'string' && typeof file === 'string' && typeof line === 'number';
}

function isWhole(note: Fields): boolean {
  const { number, string } = FIELDS[note.kind as keyof Notes];
  return (
    (number?.split(' ') ?? []).every((name) => Number.isFinite(note[name])) &&
    (string === undefined || typeof note[string] === 'string') &&
    (note.kind !== 'stack' || (Array.isArray(note.frames) && note.frames.every(isFrame)))
  );
}

/** Takes the fields of an EVENT_TYPE record. Undefined if it is not a note, or is of a kind from a later release. */
export function decodeNote({ config, name }: { config: bigint; name: string }): Note | undefined {
  if (config !== MAGIC) return undefined;
  const problem = (what: string): Note => ({ kind: 'problem', message: `stalls may be missing: ${what}` });
  try {
    const note = JSON.parse(name) as Fields;
    if (note.version !== VERSION) return problem('this recording needs a newer perf-node');
    if (typeof note.kind !== 'string' || !Object.hasOwn(FIELDS, note.kind)) return undefined;
    if (isWhole(note)) return note as Note;
  } catch {
    // Not JSON, which is damage too.
  }
  return problem('a record of the event loop is damaged');
}

export function notesOf<Kind extends keyof Notes>(notes: readonly Note[], kind: Kind) {
  return notes.filter((note): note is Extract<Note, { kind: Kind }> => note.kind === kind);
}
