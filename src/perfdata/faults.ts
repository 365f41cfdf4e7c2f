import { PerfError } from '../base/errors';

const DAMAGED = 'ERR_PERF_DATA_DAMAGED';
/** The list of warnings stops growing here. */
const MAX_WARNINGS = 1000;

export const REPAIR_HINT = '`perf-node check --repair -o NEW FILE` saves what can be read.';

/** Where in a recording something is, in the words of a message. */
export interface Place {
  section: string;
  field: string;
  offset: number;
  /** What the offset counts from, if not the file: " of the decompressed data". */
  origin?: string;
}

function describePlace({ section, field, offset, origin = '' }: Place): string {
  return `${section}: ${field} at offset 0x${offset.toString(16)}${origin}`;
}

/** `problem` completes the sentence, with what was found and what is allowed: "is 9, but at most 4 fit". */
export function damaged(place: Place, problem: string, hint?: string): PerfError {
  return new PerfError(DAMAGED, `${describePlace(place)} ${problem}`, { hint });
}

/** The recorder was killed or the file was cut short. What is there is sound. */
export function unfinished(place: Place, problem: string): PerfError {
  return new PerfError('ERR_PERF_DATA_UNFINISHED', `${describePlace(place)} ${problem}`, { hint: REPAIR_HINT });
}

export function isDamage(error: unknown): error is PerfError {
  return error instanceof PerfError && error.code === DAMAGED;
}

/** The faults that reading got past. Each is listed once, however often the file is read. */
export class Warnings {
  readonly list: PerfError[] = [];
  private readonly seen = new Set<string>();

  add(warning: PerfError): void {
    if (this.list.length > MAX_WARNINGS || this.seen.has(warning.message)) return;
    this.seen.add(warning.message);
    const full = this.list.length === MAX_WARNINGS;
    this.list.push(full ? new PerfError(DAMAGED, `more faults follow; the first ${MAX_WARNINGS} are listed`) : warning);
  }

  /** Lists `error` if it is damage to the file, and throws it again if it is anything else. */
  tolerate(error: unknown): void {
    if (!isDamage(error)) throw error;
    this.add(error);
  }
}
