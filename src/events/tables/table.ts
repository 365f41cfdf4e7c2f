// One folder of tables. A server CPU's is megabytes of JSON, of which a run needs a few entries. So an event is first
// searched for in the raw bytes, assuming the kernel's formatting. Everything is parsed only if that fails.
import { basename } from 'node:path';
import { PerfError } from '../../base/errors';
import { groupBy } from '../../base/group-by';
import type { Pmu } from '../pmus';
import { belongsTo } from './aliases';
import { type Entry, limitedReader, parseTable, readTable, tableFiles, textOf } from './entries';

const LONGEST_ENTRY = 4096;

/**
 * Parses the entry that contains `at`, if its braces are on lines of their own. Searching for line breaks is safe,
 * because a JSON string cannot contain one.
 */
function entryAround(bytes: Buffer, at: number, path: string): Entry | undefined {
  const start = bytes.lastIndexOf('{\n', at);
  const [text] = /^[^]*?\n\s*}/.exec(bytes.toString('utf8', start, at + LONGEST_ENTRY)) ?? [];
  try {
    return text === undefined ? undefined : parseTable(path, `[${text}]`)[0];
  } catch (error) {
    if (error instanceof PerfError) return undefined;
    throw error;
  }
}

class TableFile {
  private content?: Buffer;
  private parsed?: Entry[];

  constructor(
    private readonly path: string,
    private readonly read: (path: string) => Buffer,
  ) {}

  entries(): Entry[] {
    return (this.parsed ??= parseTable(this.path, textOf(this.path, this.bytes())));
  }

  mayHaveMetrics(): boolean {
    // A zero byte means UTF-16, in which the search for the name would miss.
    return this.bytes().includes('"MetricName"') || this.bytes().includes(0);
  }

  /** The events with exactly this name, in the same letter case. */
  eventsSpelled(name: string): Entry[] {
    const [bytes, field] = [this.bytes(), `"EventName": "${name}"`];
    const found: Entry[] = [];
    for (let at = bytes.indexOf(field); at >= 0; at = bytes.indexOf(field, at + 1)) {
      const entry = entryAround(bytes, at, this.path);
      if (entry?.EventName !== name) return this.entries().filter(({ EventName }) => EventName === name);
      found.push(entry);
    }
    return found;
  }

  private bytes(): Buffer {
    return (this.content ??= this.read(this.path));
  }
}

export class Table {
  private readonly found = new Map<string, Entry[]>();
  private byName?: Map<string | undefined, Entry[]>;
  private byUnit?: Map<string, [Entry, ...Entry[]]>;

  private constructor(
    private all: Entry[] | undefined,
    private readonly main: readonly TableFile[] = [],
    /** The uncore files are read only for an event that `main` lacks. */
    private readonly uncore: readonly TableFile[] = [],
  ) {}

  /** Reads and checks all of it at once. */
  static whole(folder: string): Table {
    return new Table(readTable(folder));
  }

  /** Parses files as needed. This suits x86, whose tables are self-contained and have separate uncore files. */
  static onDemand(folder: string): Table {
    const read = limitedReader();
    const kinds = groupBy(tableFiles(folder), (path) => /^uncore(?!.*metric)/.test(basename(path)));
    const filesOf = (isUncore: boolean) => kinds.get(isUncore)?.map((path) => new TableFile(path, read));
    return new Table(undefined, filesOf(false), filesOf(true));
  }

  entries(): Entry[] {
    return (this.all ??= [...this.main, ...this.uncore].flatMap((file) => file.entries()));
  }

  metrics(): Entry[] {
    const entries = this.all ?? this.main.flatMap((file) => (file.mayHaveMetrics() ? file.entries() : []));
    return entries.filter(({ MetricName }) => MetricName);
  }

  eventsOf(pmu: Pmu): Entry[] {
    this.byUnit ??= groupBy(this.entries(), ({ Unit = '', Compat = '' }) => `${Unit} ${Compat}`);
    const own = [...this.byUnit.values()].filter(([first]) => belongsTo(pmu, first));
    return own.flat().filter(({ EventName }) => EventName);
  }

  eventsNamed(wanted: string): Entry[] {
    const name = wanted.toLowerCase();
    const entries = this.found.get(name) ?? this.search(name);
    this.found.set(name, entries);
    return entries;
  }

  private search(name: string): Entry[] {
    for (const files of this.all ? [] : [this.main, this.uncore]) {
      // Intel writes names in capitals, and AMD in small letters.
      for (const spelling of [name.toUpperCase(), name]) {
        const entries = files.flatMap((file) => file.eventsSpelled(spelling));
        if (entries.length > 0) return entries;
      }
    }
    this.byName ??= groupBy(this.entries(), ({ EventName }) => EventName?.toLowerCase());
    return this.byName.get(name) ?? [];
  }
}
