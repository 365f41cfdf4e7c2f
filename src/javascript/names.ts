import { join } from 'node:path';
import { RecordType } from '../perfdata/format';
import type { Recording } from '../perfdata/recording';
import { ElfHeaders, SegmentType } from '../system/elf';
import { RegularFile, type ByteSource } from '../system/regular-file';
import { FROM_OUTSIDE_ADVICE, namesAdvice } from './advice';
import { MAX_ENTRIES, type CodeTable } from './code-table';
import { JitFunctions } from './functions';
import type { JitCode } from './jit-code';
import { JITDUMP_NAME, readJitdump } from './jitdump';
import { inRootOf, mappedJitdumps, openFirst, openLog, openPerfMap, openUnlessLink, perfMapPath } from './locations';
import { CLOCK_MONOTONIC, replayEntries, replayLog } from './log-format';
import { Origin, ProcessCode } from './process-code';
import { ScriptSources } from './script-sources';
import { StoredMaps } from './stored-maps';
import { decodeStoredNames, StoredKind } from './stored-names';

export type { JitFunction } from './functions';
export type { JitCode, JitPlace } from './jit-code';

export interface JitOptions {
  /** A folder that stands for the recording machine's root. */
  symfs?: string;
  /** Default true. */
  sourceMaps?: boolean;
  /** Default true: all the code of a function leads to one JitFunction. */
  mergeTiers?: boolean;
  signal?: AbortSignal;
  /** Called when a runtime turns out to name its code in a perf map or a jitdump. */
  onRuntimeFile?: () => void;
}

const SHARE_WORTH_A_HINT = 0.01;
const ORIGINS: Partial<Record<number, number>> = {
  [StoredKind.log]: Origin.log,
  [StoredKind.heap]: Origin.heap,
  [StoredKind.map]: Origin.storedMap,
};

/** The code log that a core file holds, if its process had one in memory. */
function replayCore(core: ByteSource, table: CodeTable, maps: StoredMaps): void {
  for (const { type, offset, fileSize } of ElfHeaders.read(core)?.segments() ?? []) {
    const size = Math.min(fileSize, core.size - offset);
    const segment = { size, read: (at: number, length: number) => core.read(offset + at, length) };
    if (type === SegmentType.load && size > 0 && replayLog(segment, table, maps)) return;
  }
}

/** Names generated code: from a recording's own records, from jitdump files and from perf maps. */
export class JitNames {
  /** The last result of `find` is valid before this time, as long as `version` is unchanged. */
  validUntil = Infinity;
  version = 0;
  private readonly processes = new Map<number, ProcessCode>();
  private readonly functions: JitFunctions;
  private readonly sources = new ScriptSources();
  private readonly maps = new StoredMaps();
  private readonly messages = new Set<string>();
  private readAhead = false;
  /** From CLOCK_MONOTONIC to the clock of the samples, where that is known. */
  private clockOffset: number | undefined;

  constructor(private readonly options: JitOptions = {}) {
    this.functions = new JitFunctions(options.mergeTiers ?? true, {
      candidates: (path, pid) => this.candidates(path, pid),
      // Files under `symfs` were copied after the recording, so their times must not disqualify them.
      lastSeen: (pid) => (options.symfs === undefined ? this.codeOf(pid).lastSeen : Infinity),
      warn: (message) => this.messages.add(message),
      sourceMaps: options.sourceMaps,
      storedMap: (facts) => this.maps.get(facts),
    });
  }

  /** Call it before scanning. In a file, names may follow the samples that need them; in a stream they do not. */
  static async load(recording: Recording, options: JitOptions = {}): Promise<JitNames> {
    const names = new JitNames(options);
    const attr = recording.events[0]?.attr;
    // A recording with stored names always sets a clock. Most of perf's do not, and so need no scan for names.
    if (!attr?.useClockid) return names;
    if (attr.clockid === CLOCK_MONOTONIC) names.clockOffset = 0;
    if (recording.source.size !== undefined) await names.readStored(recording);
    return names;
  }

  /** Nothing is read before the first `find`. */
  static ofProcess(pid: number, options: JitOptions = {}): JitNames {
    const names = new JitNames(options);
    names.codeOf(pid).defer(
      Origin.log,
      () => openLog(pid),
      (log, table) => replayLog(log, table, names.maps),
    );
    names.codeOf(pid).lastSeen = Date.now();
    for (const path of mappedJitdumps(pid)) names.noteMapping(pid, path);
    return names;
  }

  static ofCore(pid: number, mappedPaths: readonly string[], core?: string, options: JitOptions = {}): JitNames {
    const names = new JitNames(options);
    const replay = (file: ByteSource, table: CodeTable): void => {
      replayCore(file, table, names.maps);
    };
    if (core !== undefined) names.codeOf(pid).defer(Origin.log, () => RegularFile.open(core), replay);
    for (const path of mappedPaths) names.noteMapping(pid, path);
    return names;
  }

  /** Grows as code is looked up. */
  get warnings(): string[] {
    const overflowed = [...this.processes].filter(([, code]) => code.overflowed);
    const overflows = overflowed.map(
      ([pid]) => `process ${pid} has over ${MAX_ENTRIES} names of code, or 1 GB of them; the rest are not used`,
    );
    return [...this.messages, ...overflows];
  }

  /** Takes a whole record of type EVENT_TYPE. */
  noteRecord(record: Buffer): void {
    if (!this.readAhead) this.store(record);
  }

  /** For a live process or a core, whose heap the caller has read. */
  addFromHeap(pid: number, entries: Buffer): void {
    replayEntries(entries, this.codeOf(pid).table(Origin.heap), 0, this.maps);
  }

  noteMapping(pid: number, path: string): void {
    if (!path.endsWith('.dump') || !JITDUMP_NAME.test(path)) return;
    const code = this.codeOf(pid);
    if (code.jitdumps.has(path)) return;
    code.jitdumps.add(path);
    this.options.onRuntimeFile?.();
    this.version++;
    const open = (): RegularFile | undefined => openFirst(this.candidates(path, pid));
    code.defer(Origin.jitdump, open, (file, table) => {
      if (!readJitdump(file, table, this.clockOffset)) this.messages.add(`${path} is not a jitdump file`);
    });
  }

  /** The code at an address when a sample was taken. Infinity stands for the latest. `region` is where its mapping starts. */
  find(pid: number, address: number, timeNs: number, region = 0): JitCode | undefined {
    const code = this.codeOf(pid);
    const found = code.find(address, timeNs, region);
    this.validUntil = code.validUntil;
    return found;
  }

  /** Whether a process has names from a listener or from its heap. */
  knowsAsV8(pid: number | undefined): boolean {
    return pid !== undefined && this.processes.get(pid)?.isV8 === true;
  }

  /** The script with which Node started the main thread of a process. Only its name means anything. */
  startupScript(pid: number, timeNs: number): JitCode | undefined {
    return this.processes.get(pid)?.startupScript(timeNs);
  }

  /** `share` is from 0 to 1. A small share gets no hint: every process has a few unnamed samples, as at start-up. */
  unnamedHint(share: number, { pid, comm }: { pid: number; comm: string }): string {
    if (share < SHARE_WORTH_A_HINT) return '';
    const advice = this.processes.get(pid)?.isNamedFromOutside ? FROM_OUTSIDE_ADVICE : namesAdvice(comm);
    return `${(share * 100).toFixed(1)}% of the samples pass through generated code that has no names. ${advice}`;
  }

  private async readStored(recording: Recording): Promise<void> {
    for await (const cursor of recording.scan({ order: 'file', signal: this.options.signal })) {
      while (cursor.next()) if (cursor.type === RecordType.EVENT_TYPE) this.store(cursor.bytes());
    }
    this.readAhead = true;
  }

  private store(record: Buffer): void {
    const stored = decodeStoredNames(record);
    if (stored === 'newer') this.messages.add('the JavaScript names in this recording need a newer perf-node');
    if (typeof stored !== 'object') return;
    this.version++;
    if (stored.kind !== StoredKind.heap) this.clockOffset = stored.clockOffset;
    const origin = ORIGINS[stored.kind];
    if (origin === undefined) return;
    if (origin === Origin.storedMap) this.options.onRuntimeFile?.();
    const code = this.codeOf(stored.pid);
    code.lastSeen = Math.max(code.lastSeen, stored.writtenAt);
    replayEntries(stored.entries, code.table(origin), stored.clockOffset, this.maps);
  }

  private codeOf(pid: number): ProcessCode {
    return this.processes.get(pid) ?? this.addProcess(pid);
  }

  private addProcess(pid: number): ProcessCode {
    const { symfs } = this.options;
    const code = new ProcessCode({ pid, functions: this.functions, sources: this.sources });
    const open = (): RegularFile | undefined =>
      (symfs === undefined ? undefined : openUnlessLink(join(symfs, perfMapPath(pid)))) ?? openPerfMap(pid);
    code.deferMap(open);
    this.processes.set(pid, code);
    return code;
  }

  private candidates(path: string, pid: number): string[] {
    const { symfs } = this.options;
    return symfs === undefined ? [inRootOf(pid, path), path] : [join(symfs, path)];
  }
}
