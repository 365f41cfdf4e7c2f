import { constants, existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { describeErrno, errorCode, PerfError } from '../base/errors';
import { groupBy } from '../base/group-by';
import { readKernelFile } from '../system/files';
import { TEMPORARY_UPROBES } from '../system/temporary-uprobe';
import type { Tracefs } from '../system/tracefs';
import { type EventName, eventText } from './definition';

export type ProbeKind = 'uprobe' | 'kprobe';

const MOST_READS = 100;

/** An event as the kernel lists it. */
export interface RegisteredEvent extends EventName {
  kind: ProbeKind;
  onReturn: boolean;
  places: string[];
  arguments: string[];
  lines: string[];
}

/** uprobe_events or kprobe_events. Either is one list for the whole machine, whatever the mount namespace. */
export class EventFile {
  private readonly path: string;

  constructor(
    private readonly tracefs: Tracefs,
    readonly kind: ProbeKind,
  ) {
    this.path = `${tracefs.root}/${kind}_events`;
  }

  checkPresent(): void {
    if (existsSync(this.path)) return;
    throw new PerfError('ERR_PROBE_UNSUPPORTED', `this kernel has no ${this.kind} events`, {
      hint: `Use one built with CONFIG_${this.kind.toUpperCase()}_EVENTS. -D shows the definitions without adding them.`,
    });
  }

  /** Reads until two reads agree. The kernel resumes by row number, so it skips a row if one is removed meanwhile. */
  text(): string {
    const read = (): string => this.tracefs.read(`${this.kind}_events`) ?? '';
    let [before, text] = [read(), read()];
    for (let reads = 2; text !== before && reads < MOST_READS; reads++) [before, text] = [text, read()];
    return text;
  }

  events(): RegisteredEvent[] {
    const rows = this.text().matchAll(/^([pr])\d*:([^/\s]+)\/(\S+) (\S+)(.*)$/gm);
    const places = Array.from(rows, ([line, type, group = '', name = '', place = '', rest = '']) => {
      return { line, onReturn: type === 'r', group, name, place, rest };
    });
    const events = groupBy(places.filter(({ group }) => group !== TEMPORARY_UPROBES), eventText); // prettier-ignore
    return Array.from(events.values(), (all) => {
      const [{ group, name, onReturn, rest }] = all;
      const listed = { places: all.map(({ place }) => place), lines: all.map(({ line }) => line) };
      return { kind: this.kind, group, name, onReturn, arguments: rest.match(/(?<= )\w+(?==)/g) ?? [], ...listed };
    });
  }

  /** Appends one line from definition.ts. Opening the file with O_TRUNC would delete every probe on the machine. */
  async write(line: string, event: EventName): Promise<void> {
    try {
      await writeFile(this.path, `${line}\n`, { flag: constants.O_WRONLY | constants.O_APPEND });
    } catch (cause) {
      throw this.refusal(line, eventText(event), cause);
    }
  }

  private refusal(line: string, event: string, cause: unknown): PerfError {
    const errno = Math.abs((cause as NodeJS.ErrnoException).errno ?? 0);
    const code = errorCode(cause) ?? '';
    if (['EACCES', 'EPERM', 'EROFS'].includes(code)) {
      const hint = code === 'EROFS' ? 'Mount tracefs writable.' : 'Run as root.';
      return new PerfError('ERR_TRACEFS_DENIED', `this user may not write ${this.path}`, { hint, errno, cause });
    }
    if (code === 'EBUSY') {
      const hint = 'End whatever counts or records it first.';
      return new PerfError('ERR_PROBE_BUSY', `${event} is in use`, { hint, errno, cause });
    }
    const log = readKernelFile(`${this.tracefs.root}/error_log`) ?? '';
    const logged = [...log.matchAll(/error: (.*)\n {2}Command: (.*)/g)].findLast(
      ([, , command = '']) => line === command.trim(),
    );
    const why = logged?.[1] ?? describeErrno(errno);
    return new PerfError('ERR_PROBE_REJECTED', `the kernel refused '${line}': ${why}`, { errno, cause });
  }
}
