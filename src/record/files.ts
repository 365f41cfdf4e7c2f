import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { invalidArgument, ioError } from '../base/errors';
import type { DrainTotals } from '../native/ring';
import type { WritableFeatures } from '../perfdata/write/features';
import type { EncodedFeatures } from '../perfdata/write/layout';
import { END_OF_ROUND, RecordWriter } from '../perfdata/write/records';
import { Binaries } from './binaries';
import { checkCreatable, isStream, TimedNames } from './destination';
import type { DrainLink } from './drain-link';
import type { EventSet } from './event-set';
import type { InitialState } from './initial-state';
import type { RecordExtension, RecordStream } from './extension';
import { runHooks } from './choose-extensions';
import { describeRecording, sampleTimeOffset } from './header';
import type { RecordCounts, RecordedFile } from './options';
import { Output } from './output';
import type { Plan, Warn } from './plan';

/** A burst of system calls comes faster than it can be printed. This holds about half a million calls. */
const TRACE_SPOOL_BYTES = 128 << 20;

interface Parts {
  plan: Plan;
  set: EventSet;
  drain: DrainLink;
  initialState: InitialState;
  extensions: readonly RecordExtension[];
  warn: Warn;
}

interface Ending {
  /** This is the last file, and the events are disabled. */
  last: boolean;
  /** 'rename' adds the time to the file's name, and 'named' means that the name has it already. */
  timed: 'rename' | 'named' | false;
  /** Called with the counts of all files together. It returns features to add to this file. */
  check?: (totals: RecordCounts) => EncodedFeatures;
}

/** The files of one recording, of which at most one is open. The caller must not let two calls overlap. */
export class Files {
  readonly finished: RecordedFile[] = [];
  readonly totals: RecordCounts = { samples: 0, lost: 0, dropped: 0, throttles: 0, bytes: 0, uncompressedBytes: 0 };
  /** How many files have ended, kept or not. */
  ended = 0;
  private readonly destination: string | number;
  readonly features: WritableFeatures;
  private readonly binaries: Binaries;
  private readonly names = new TimedNames();
  private readonly stream: RecordStream;
  private current: Output | undefined;
  /** Finished files that we named, and so may delete. */
  private readonly timed: RecordedFile[] = [];
  private lostInRings = 0;

  constructor(private readonly parts: Parts) {
    const { plan, set, drain, initialState, warn } = parts;
    const { output = 'perf.data', switchOutput, timestampFilename, overwrite } = plan.options;
    // The process may change its folder before a later file is created.
    this.destination = typeof output === 'string' ? resolve(output) : output;
    if (this.isFile()) {
      if (overwrite) checkCreatable(String(this.destination));
    } else if (switchOutput || timestampFilename) {
      throw invalidArgument('a stream cannot be split into files or given a name', 'Record to a file.');
    }
    this.features = describeRecording(set.events, plan);
    this.binaries = new Binaries(warn);
    if (initialState.kernel && plan.buildIds !== 'skip') this.binaries.addKernel(initialState.kernel);
    this.stream = {
      append(records) {
        if (records.length > 0) drain.native.append(records);
      },
    };
  }

  isFile(): boolean {
    return typeof this.destination === 'string' && !isStream(this.destination);
  }

  /** A new name beside the output. */
  timedName(): string {
    return this.names.next(String(this.destination));
  }

  /**
   * Opens a file. `prologue` describes the running tasks, and is empty if the drain thread has that description
   * already.
   */
  async begin(prologue: Uint8Array, destination = this.destination): Promise<void> {
    const { plan, set, drain, extensions, warn } = this.parts;
    const { maxSize, switchOutput } = plan.options;
    const switchAt = typeof switchOutput === 'object' ? switchOutput.bytes : undefined;
    const output = new Output(destination, this.features);
    try {
      drain.native.attach({
        ...output.forDrain(prologue),
        limitBytes: maxSize ?? (switchAt === undefined ? Number.MAX_SAFE_INTEGER : prologue.length + switchAt),
        stopAtLimit: maxSize !== undefined,
        // A pipe's reader cannot look ahead, so names and build ids must reach it before a mark lets it use the
        // samples.
        marksOnRequest: output.isPipe && !plan.options.overwrite,
        spoolBytes: plan.tracer ? TRACE_SPOOL_BYTES : 0,
        timeOffset: sampleTimeOffset(set.events),
        compression: plan.compression,
      });
    } catch (error) {
      output.close();
      throw ioError(`write ${output.name}`, error);
    }
    this.current = output;
    await runHooks(extensions, warn, (extension) => extension.beginFile?.(this.stream));
  }

  async poll(): Promise<void> {
    const { plan, drain, extensions, warn } = this.parts;
    const mappings = drain.native.takeMappings();
    if (plan.buildIds !== 'skip') await this.binaries.addMappings(mappings);
    await runHooks(extensions, warn, (extension) => extension.poll?.(this.current && this.stream));
    if (!this.current?.isPipe) return;
    this.stream.append(this.current.buildIdRecords(this.binaries.found));
    drain.native.mark();
  }

  /**
   * A pipe's reader holds samples back for two rounds. This ends two rounds now, and returns how many samples were
   * written.
   */
  async releaseSamples(): Promise<number> {
    const { samples } = await this.parts.drain.ask('flush');
    await this.poll();
    this.stream.append(Buffer.concat([END_OF_ROUND, END_OF_ROUND]));
    return samples;
  }

  async end({ last, timed, check }: Ending): Promise<RecordedFile> {
    const { drain, extensions, warn } = this.parts;
    const output = this.current;
    if (!output) throw invalidArgument('no file is open');
    try {
      const flushed = await drain.ask('flush');
      if (last) this.appendUnreportedLoss(flushed);
      await this.poll();
      if (timed === 'rename') output.rename(this.timedName());
      const more = new Map<number, Uint8Array>();
      const ending = {
        ...this.stream,
        last,
        path: output.isPipe ? undefined : output.path,
        binaries: this.binaries.found,
        addFeature: (bit: number, payload: Uint8Array) => void more.set(bit, payload),
      };
      await runHooks(extensions, warn, (extension) => extension.endFile?.(ending));

      const totals = await drain.ask('detach');
      const saved = output.isPipe ? undefined : `The ${totals.samples} samples written before that can be read.`;
      const failure = drain.takeFailure(output.name, saved);
      if (failure) throw failure;
      const { samples, throttles, bytes, bytesBeforeCompression: uncompressedBytes } = totals;
      const { lostRecords: lost, lostSamples: dropped } = totals;
      const file = { path: output.path ?? null, samples, lost, dropped, throttles, bytes, uncompressedBytes };
      for (const key of Object.keys(this.totals) as (keyof RecordCounts)[]) this.totals[key] += file[key];
      output.finish(totals, this.binaries.found, new Map([...more, ...(check?.(this.totals) ?? [])]));
      this.ended++;
      this.lostInRings += lost;
      return this.note(file, timed !== false);
    } finally {
      this.abandon();
    }
  }

  /** Closes the open file without finishing it. */
  abandon(): void {
    this.current?.close();
    this.current = undefined;
  }

  /**
   * Each event also keeps a count of what it lost. That covers a loss at the very end, which no later record told of,
   * and samples that the kernel dropped before they reached a ring.
   */
  private appendUnreportedLoss({ lostRecords, expiredLosses, ringWasFull }: DrainTotals): void {
    const { plan, set } = this.parts;
    const counts = set.readLost();
    const total = counts.reduce((sum, count) => sum + count, 0);
    if (plan.options.overwrite && !ringWasFull) {
      // The kernel does not say when it dropped them, so they may be from before the time that this file covers.
      this.totals.dropped += total;
      return;
    }
    const told = this.lostInRings + lostRecords + expiredLosses;
    const unreported = total - told;
    set.events.forEach(({ attr, ids: [id = 0n] }, index) => {
      const out = new RecordWriter(attr, id);
      if (ringWasFull && index === 0 && unreported > 0) out.lost(unreported);
      if (!ringWasFull && counts[index]) out.lostSamples(counts[index]);
      this.stream.append(out.finish());
    });
  }

  private note(file: RecordedFile, timed: boolean): RecordedFile {
    const { maxFiles = Infinity, onFile } = this.parts.plan.options;
    // A stream may move from descriptor to descriptor for months, so keep only its latest entry.
    if (typeof this.destination === 'number' && this.finished.at(-1)?.path === null) this.finished.pop();
    this.finished.push(file);
    if (timed) this.timed.push(file);
    for (const old of this.timed.splice(0, Math.max(0, this.timed.length - maxFiles))) {
      rmSync(String(old.path), { force: true });
      this.finished.splice(this.finished.indexOf(old), 1);
    }
    try {
      onFile?.(file);
    } catch (error) {
      this.parts.warn(`onFile failed: ${String(error)}`);
    }
    return file;
  }
}
