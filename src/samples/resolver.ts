import { shareText } from '../base/numbers';
import type { Warning, WarningKind } from '../base/warning';
import { CounterDeltas } from '../perfdata/counter-deltas';
import type { Cursor } from '../perfdata/cursor';
import type { RecordedEvent } from '../perfdata/event-table';
import { RecordType } from '../perfdata/format';
import type { Recording, ScanOptions } from '../perfdata/recording';
import type { PerfRecord } from '../perfdata/records/types';
import { SampleQueue } from '../perfdata/sample-queue';
import type { Binary } from '../symbols/binary';
import { Downloader } from '../symbols/downloader';
import type { NameOptions } from '../symbols/file-finder';
import { FrameTable } from './frames';
import { JitNames, type JitOptions } from '../javascript/names';
import { storedCoverageWarnings } from '../perfdata/coverage';
import { FrameLocator } from './frame-locator';
import { RecordedMachine } from '../symbols/recorded-machine';
import { ResolvedSample, type SampleNeeds } from './sample';
import { type SampleSum, SampleSums } from './sample-sums';
import { StackBuilder, type StackOptions } from './stack-builder';
import { Totals } from './totals';
import { describeCutStacks } from '../stacks/stack-end';
import { ShortageWatch } from '../system/shortage';

export interface ResolveOptions extends NameOptions {
  /** Turn JavaScript locations into those of the sources, where there are source maps. Default: true. */
  sourceMaps?: boolean;
  /** Give all the compiled forms of a JavaScript function one name. Default: true. */
  mergeTiers?: boolean;
  /** Makes the call reject with `ABORT_ERR`. */
  signal?: AbortSignal;
  /** Called with how much of the recording has been read. A stream has no total. */
  onProgress?: (bytesRead: number, totalBytes: number | undefined) => void;
}

export type ResolverOptions = ResolveOptions &
  Pick<ScanOptions, 'queueBytes'> &
  Pick<StackOptions, 'inline'> &
  Pick<JitOptions, 'onRuntimeFile'> & {
    /** For few samples a second: the cache of addresses then takes 128 KB instead of 2 MB. */
    smallCache?: boolean;
  };

export interface Visitor {
  sample(sample: ResolvedSample): void;
  /**
   * If given, it gets most samples in place of `sample`, as sums. They are in time order only relative to the records
   * about tasks and mappings.
   */
  sum?(sum: SampleSum): void;
  /** Called for the records of `recordTypes`, once the machine has taken each in. */
  record?(record: PerfRecord): void;
  recordTypes?: ReadonlySet<number>;
  /** Sees every record before anything else does. A damaged one has only its bytes. */
  raw?(cursor: Cursor, record: PerfRecord | undefined): void;
  /**
   * If given, the tables that a sample needs are first read on other threads, and the event loop gets regular turns.
   */
  needs?: SampleNeeds;
}

const { MMAP, MMAP2, COMM, FORK, KSYMBOL, LOST, LOST_SAMPLES } = RecordType;
const FOLLOWED = new Set<number>([MMAP, MMAP2, COMM, FORK, KSYMBOL, LOST, LOST_SAMPLES]);
const LBR_WARNING = 'some stacks are cut: the CPU keeps only its latest calls (record with --call-graph auto)';
/** A few samples fall between the symbols of any binary, so a warning takes at least this many. */
const WORTH_NAMING = { share: 0.05, count: 10 };
const MOST_BINARIES_LISTED = 5;

function percent(part: number, whole: number): string {
  return `${part} of ${whole} samples (${shareText(part, whole)})`;
}

/**
 * Turns a recording into resolved samples in time order:
 *
 *     const resolver = await Resolver.open(recording, options);
 *     await resolver.read({ sample({ comm, period, frame, stack }) { ... } });
 *     resolver.frames.get(id).name; resolver.warnings(); resolver.close();
 *
 * Frames find their names lazily, so use them before `close`. A resolver reads its recording once.
 */
export class Resolver {
  readonly frames = new FrameTable();
  readonly totals = new Totals();
  private readonly locator: FrameLocator;
  private readonly stacks: StackBuilder;
  private readonly downloader: Downloader;
  private readonly shortages = new ShortageWatch();
  private stored: Warning[] = [];

  private constructor(
    readonly recording: Recording,
    readonly machine: RecordedMachine,
    private readonly jit: JitNames,
    private readonly symbolsRead: Promise<void>,
    private readonly options: ResolverOptions,
  ) {
    this.frames.foldsInlined = options.inline === false;
    this.locator = new FrameLocator(machine, this.frames, jit, options.smallCache);
    this.stacks = new StackBuilder(machine, this.frames, this.locator, recording.features.arch);
    this.downloader = new Downloader(machine.binaries.finder, options.signal);
  }

  /** The recording stays the caller's to close. */
  static async open(recording: Recording, options: ResolverOptions = {}): Promise<Resolver> {
    const machine = new RecordedMachine(recording.features, options);
    const symbolsRead = machine.readAhead();
    try {
      const jit = await JitNames.load(recording, options);
      return new Resolver(recording, machine, jit, symbolsRead, options);
    } catch (error) {
      machine.binaries.close();
      throw error;
    }
  }

  async read(visitor: Visitor): Promise<void> {
    const batches = this.batches(visitor);
    while (!(await batches.next()).done);
  }

  /** As `read`, but pauses after each batch, giving the number of records in it. */
  async *batches(visitor: Visitor): AsyncGenerator<number, void> {
    const { recording, machine, totals, locator } = this;
    this.stored = await storedCoverageWarnings(recording);
    const sample = new ResolvedSample(machine, this.frames, locator, this.stacks, totals);
    const deltas = new CounterDeltas(recording.eventTable);
    const visit = (event: RecordedEvent, period: number): void => {
      sample.event = event;
      sample.period = period;
      visitor.sample(sample);
    };
    const { needs } = visitor;
    const prefetch = needs && sample.prefetch.bind(sample, needs);
    const give = (): Promise<void> | undefined => {
      const read = prefetch && machine.reads.attempt(prefetch);
      if (read) return read.then(give);
      deltas.forEach(sample.view, visit);
      totals.samples++;
      if (locator.metUnnamedCode && totals.unnamedCode++ === 0)
        totals.unnamedCodeIn = { pid: sample.pid, comm: sample.comm };
      return undefined;
    };
    const take = (cursor: Cursor): Promise<void> | undefined => {
      const view = cursor.sample();
      visitor.raw?.(cursor, view && cursor.decode());
      if (view) sample.load(view);
      return view && give();
    };
    const sampleQueue = visitor.sum && SampleQueue.open(recording.eventTable, recording.header.littleEndian);
    const parts = { machine, locator, totals, stacks: this.stacks };
    const sums = sampleQueue && new SampleSums(sampleQueue, parts, (sum) => visitor.sum?.(sum));
    let count = 0;
    /** Records are put in order while the large symbol tables are read. Only the first sample waits for them. */
    let reading: Promise<void> | undefined = this.symbolsRead;
    const handle = (cursor: Cursor): Promise<void> | undefined => {
      if (cursor.type === RecordType.SAMPLE) return take(cursor) ?? (needs && machine.reads.pauseIfDue());
      const binary = this.follow(cursor, visitor, sums);
      return binary && this.downloader.wants(binary) ? this.downloader.complete(binary) : undefined;
    };
    const handleOnceRead = (cursor: Cursor): Promise<void> | undefined => {
      reading = undefined;
      return handle(cursor);
    };
    /** Stops early where something must be awaited first: a binary's tables, or a server that is asked for a binary. */
    const step = (cursor: Cursor): Promise<void> | undefined => {
      while (cursor.next()) {
        count++;
        const pause =
          reading && (cursor.type === RecordType.SAMPLE || sampleQueue?.ready)
            ? reading.then(handleOnceRead.bind(undefined, cursor))
            : handle(cursor);
        if (pause) return pause;
      }
      return undefined;
    };
    const flush = async (): Promise<void> => {
      await this.symbolsRead;
      sums?.flush();
    };
    const { signal, onProgress, queueBytes } = this.options;
    try {
      for await (const cursor of recording.scan({ order: 'time', signal, onProgress, queueBytes }, sampleQueue)) {
        for (let pause = step(cursor); pause; pause = step(cursor)) await pause;
        if (sums?.isFull) await flush();
        yield count;
        count = 0;
      }
      if (sums) await flush();
    } finally {
      sampleQueue?.close();
    }
  }

  /** Each reason to doubt what has been read, other than the recording's own warnings. */
  warnings(): Warning[] {
    const { lost, samples, located, unnamed, unnamedCode, ends } = this.totals;
    const warnings = [...this.stored];
    const add = (message: string | undefined, kind?: WarningKind, subject?: string): void => {
      if (message) warnings.push({ message, kind, subject });
    };
    if (this.recording.features.auxtraceIndex) add('the recording holds a hardware trace, which is not decoded');
    if (lost > 0) {
      const cause = this.totals.lostRecords > 0 ? '; record with a larger -m or a lower frequency' : ' in the kernel';
      add(`${percent(lost, samples + lost)} ${lost === 1 ? 'was' : 'were'} lost${cause}`, 'lost');
    }
    for (const [method, counts] of ends) {
      if (method !== 'lbr') add(describeCutStacks(counts, method), 'cut', method);
      else if (Object.keys(counts).some((end) => end !== 'complete')) add(LBR_WARNING, 'cut', method);
    }
    if (unnamed > 0)
      add(`${percent(unnamed, located)} ${unnamed === 1 ? 'is' : 'are'} in code that has no name`, 'unnamed');
    for (const [{ name, problem }, count] of this.totals.unnamedIn) {
      if (problem || count < Math.max(located * WORTH_NAMING.share, WORTH_NAMING.count)) continue;
      const remedy = 'install its debug file, or build it unstripped';
      add(`${name} has no symbols for ${count} of those; ${remedy}`, 'no-symbols', name);
    }
    if (unnamedCode > 0) add(this.jit.unnamedHint(unnamedCode / located, this.totals.unnamedCodeIn), 'unnamed-code');
    const troubled = [...this.machine.binaries.all()].filter(({ problem }) => problem);
    for (const { name, problem } of troubled.slice(0, MOST_BINARIES_LISTED)) add(`no names for ${name}: ${problem}`);
    if (troubled.length > MOST_BINARIES_LISTED)
      add(`no names for ${troubled.length - MOST_BINARIES_LISTED} more binaries`, 'more-binaries');
    const sourceless = [...this.machine.binaries.all()].flatMap(({ sourceWarning }) => sourceWarning ?? []);
    for (const message of sourceless.slice(0, MOST_BINARIES_LISTED)) add(message);
    add(this.shortages.warning());
    for (const message of [...this.jit.warnings, ...this.downloader.warnings]) add(message);
    return warnings;
  }

  close(): void {
    this.stacks.close();
    this.machine.binaries.close();
  }

  private follow(cursor: Cursor, visitor: Visitor, sums: SampleSums | undefined): Binary | undefined {
    if (cursor.type === RecordType.EVENT_TYPE) {
      // A stream's new names must not apply to earlier samples. A file's names were all read before the scan.
      if (!this.recording.seekable) sums?.flush();
      this.jit.noteRecord(cursor.bytes());
    }
    const wanted = visitor.recordTypes?.has(cursor.type);
    const record = wanted || visitor.raw || FOLLOWED.has(cursor.type) ? cursor.decode() : undefined;
    visitor.raw?.(cursor, record);
    if (!record) return undefined;
    sums?.flushBefore(record);
    if (record.type === 'LOST') this.totals.lostRecords += Number(record.lost);
    if (record.type === 'LOST_SAMPLES') this.totals.lostSamples += Number(record.lost);
    if (record.type === 'MMAP' || record.type === 'MMAP2') this.jit.noteMapping(record.pid, record.path);
    const binary = this.machine.apply(record);
    if (wanted) visitor.record?.(record);
    return binary;
  }
}
