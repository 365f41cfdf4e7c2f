import { invalidArgument } from '../../../base/errors';
import { printable } from '../../../base/printable';
import type { ClockData } from '../../../perfdata/features/types';
import { Misc } from '../../../perfdata/format';
import type { Fields } from './fields';

/** Who and when, of a sample or another record. */
export interface Origin {
  pid: number;
  tid: number;
  cpu: number;
  misc: number;
  timeHi: number;
  timeLo: number;
}

export interface TimeStyle {
  nanoseconds: boolean;
  /** Times count from the first line, or from the one before. */
  since: 'first' | 'previous' | undefined;
}

/** By CPU mode. */
const MODE_LETTERS = ['', 'K', 'U', 'H', 'G', 'g'];
const BILLION = 1e9;
/** A time whose high half is below this fits in a number exactly. */
const EXACT_HIGH = 2 ** 21;

const two = (value: number): string => String(value).padStart(2, '0');

/** V8 is slow to turn a number that it has not just seen into text, and each time's fraction is new. */
const THREE_DIGITS = Array.from({ length: 1000 }, (_, value) => String(value).padStart(3, '0'));
const three = (value: number): string => THREE_DIGITS[Math.floor(value) % 1000] ?? '';

function taskText(fields: Fields, { pid, tid, cpu }: Origin, comm: string, aligned: boolean): string {
  let text = fields.comm ? `${printable(comm).padStart(aligned ? 16 : 0)} ` : '';
  if (fields.pid && fields.tid) text += `${String(pid).padStart(5)}/${String(tid).padEnd(5)} `;
  else if (fields.pid || fields.tid) text += `${String(fields.pid ? pid : tid).padStart(5)} `;
  if (fields.cpu) text += cpu < 0 ? '[-01] ' : `[${String(cpu).padStart(3, '0')}] `;
  return text;
}

/** The start of each line: thread, CPU and time. */
export class Heading {
  private base: { high: number; low: number } | undefined;
  /** Most lines are of the same task as the one before. */
  private task:
    | (Pick<Origin, 'pid' | 'tid' | 'cpu'> & Record<'comm' | 'text', string> & { fields: Fields; aligned: boolean })
    | undefined;

  constructor(
    private readonly style: TimeStyle,
    private readonly clock: ClockData | undefined,
  ) {}

  /** `aligned` is for lines without a stack, which form a table. `letters` are those of `misc` beyond the mode. */
  text(fields: Fields, origin: Origin, comm: string, aligned: boolean, letters = ''): string {
    const { pid, tid, cpu } = origin;
    let { task } = this;
    if (
      task?.tid !== tid ||
      task.pid !== pid ||
      task.cpu !== cpu ||
      task.comm !== comm ||
      task.fields !== fields ||
      task.aligned !== aligned
    )
      task = this.task = { pid, tid, cpu, comm, fields, aligned, text: taskText(fields, origin, comm, aligned) };
    let { text } = task;
    if (fields.misc) text += `${MODE_LETTERS[origin.misc & Misc.cpuModeMask] ?? ''}${letters}`.padEnd(6);
    if (fields.tod) text += `${this.timeOfDay(origin)} `;
    if (fields.time) text += `${this.time(origin)}: `;
    return text;
  }

  private time({ timeHi, timeLo }: Origin): string {
    const { since } = this.style;
    let high = timeHi;
    let low = timeLo;
    // The records that describe what existed before the recording have no time.
    if (since && (timeHi !== 0 || timeLo !== 0)) {
      this.base ??= { high, low };
      high -= this.base.high;
      low -= this.base.low;
      if (since === 'previous') this.base = { high: timeHi, low: timeLo };
    }
    const total = high * 2 ** 32 + low;
    const size = Math.abs(total);
    const nanoseconds =
      high < EXACT_HIGH ? size % BILLION : Number(((BigInt(high) << 32n) + BigInt(low)) % BigInt(BILLION));
    const seconds = `${total < 0 ? '-' : ''}${Math.round((size - nanoseconds) / BILLION)}`;
    return `${seconds.padStart(5)}.${this.fraction(nanoseconds)}`;
  }

  private timeOfDay({ timeHi, timeLo }: Origin): string {
    if (!this.clock)
      throw invalidArgument("the field 'tod' needs a recording that says how its clock was set", 'Record with -k.');
    const wall = this.clock.wallClockNs + (BigInt(timeHi) << 32n) + BigInt(timeLo) - this.clock.clockNs;
    const date = new Date(Number(wall / 1_000_000n));
    const day = `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())}`;
    const time = [date.getHours(), date.getMinutes(), date.getSeconds()].map(two).join(':');
    return `${day} ${time}.${this.fraction(Number(wall % BigInt(BILLION)))}`;
  }

  private fraction(nanoseconds: number): string {
    const micro = three(nanoseconds / 1e6) + three(nanoseconds / 1e3);
    return this.style.nanoseconds ? micro + three(nanoseconds) : micro;
  }
}
