import { invalidArgument } from '../base/errors';
import { checkCall, optionWarnings } from '../base/option-types';
import { messagesOf, type Warning } from '../base/warning';
import { type ConfigOption, readSettings } from '../config/settings';
import type { PerfDataInput } from '../perfdata/input';
import { Recording } from '../perfdata/recording';
import type { ResolveOptions } from '../samples/resolver';
import type { SampleFilterOptions } from '../samples/sample-filter';
import { checkStackOptions, type StackOptions } from '../samples/stack-builder';
import { type Diff, diffOf, type DiffOptions } from './diff/data';
import type { CpuProfileOptions } from './export/cpuprofile';
import type { FoldedOptions } from './export/folded';
import { type ExportFormat, type ExportOptions, exportPprof, exportStream, exportText } from './export/formats';
import type { PprofOptions } from './export/pprof';
import type { EventChoice } from './export/selection';
import type { FlameGraphOptions } from './flame/html';
import { loadModel } from './load';
import type { ProfileModel, ProfileQuality } from './model';
import { type Report, reportOf, type ReportOptions } from './report/data';

export interface LoadProfileOptions extends ResolveOptions, SampleFilterOptions, StackOptions, ConfigOption {
  /** Look up the source lines of native code, which the keys srcline and srcfile need, and keep the text of scripts. Default: false. */
  sourceLines?: boolean;
  /** Load the branches that the samples hold, in place of the samples. Default: false. */
  branches?: boolean;
  /** Keep the text of each tracepoint sample, and report by that unless told otherwise. Default: false. */
  traces?: boolean;
}

/**
 * The samples of a recording, with their names and stacks. It holds no file, so there is nothing to close.
 *
 * The methods whose names start with `to` are synchronous, and throw `ERR_TOO_LARGE` for more than a string can hold.
 */
export class Profile {
  readonly #model: ProfileModel;

  /** @internal Profiles come from `loadProfile`. */
  constructor(model: ProfileModel) {
    this.#model = model;
  }

  /** The names of the events that have samples. */
  get events(): string[] {
    return this.#model.events.filter(({ samples }) => samples > 0).map(({ name }) => name);
  }

  get quality(): ProfileQuality {
    return { ...this.#model.quality };
  }

  /** A sentence for each reason to doubt the profile: damage, losses, cut stacks, missing names. */
  get warnings(): string[] {
    return messagesOf(this.#model.warnings);
  }

  /**
   * Says where the samples of one event fell, as `perf-node report` does.
   *
   * @example
   * const { entries } = (await loadProfile('perf.data')).report({ sort: 'symbol', percentLimit: 5 });
   * for (const { keys, self, children } of entries) console.log(keys.symbol, self, children);
   */
  report(options: ReportOptions = {}): Report {
    return reportOf(this.#model, checkCall('Profile.report', options, { callGraph: ['boolean', 'object'] }));
  }

  /**
   * Says what changed from this profile, the baseline, to another. Here `sort` defaults to 'dso,symbol'.
   *
   * @example
   * const [before, after] = [await loadProfile('before.data'), await loadProfile('after.data')];
   * for (const { keys, change } of before.diff(after).entries) console.log(keys.symbol, change);
   */
  diff(other: Profile, options: DiffOptions = {}): Diff {
    if (!(other instanceof Profile)) throw invalidArgument('a profile is compared with another from loadProfile');
    return diffOf(this.#model, other.#model, checkCall('Profile.diff', options, { order: ['number'] }));
  }

  /**
   * Returns a flame graph as one HTML page that needs nothing else. With a `baseline`, it shows what has changed since.
   * It takes time in proportion to the samples, so in a busy service call it in a worker.
   *
   * @example
   * const html = (await loadProfile('perf.data', { sourceLines: true })).toFlameGraph({ title: 'checkout' });
   */
  toFlameGraph(
    options: FlameGraphOptions & {
      /** An earlier profile to compare with. Default: none. */
      baseline?: Profile;
    } = {},
  ): string {
    const { baseline } = checkCall('Profile.toFlameGraph', options, { baseline: ['object'] });
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only when used
    const { flameGraphHtml } = require('./flame/html') as typeof import('./flame/html');
    if (!baseline) return flameGraphHtml({ name: 'Profile', model: this.#model }, undefined, options);
    if (!(baseline instanceof Profile)) throw invalidArgument('the baseline is a profile from loadProfile');
    return flameGraphHtml({ name: 'after', model: this.#model }, { name: 'before', model: baseline.#model }, options);
  }

  /**
   * Returns a line for each distinct stack, as flamegraph.pl reads them.
   *
   * @example
   * const text = (await loadProfile('perf.data')).toFolded({ weight: 'samples' });
   */
  toFolded(options: FoldedOptions = {}): string {
    return exportText(this.#model, 'folded', checkCall('Profile.toFolded', options));
  }

  /**
   * Returns a gzipped profile.proto.
   *
   * @example
   * const bytes = (await loadProfile('perf.data')).toPprof({ labels: { service: 'shop' } });
   */
  toPprof(options: PprofOptions = {}): Buffer {
    return exportPprof(this.#model, checkCall('Profile.toPprof', options));
  }

  /**
   * Returns the JSON text of a speedscope file.
   *
   * @example
   * const json = (await loadProfile('perf.data')).toSpeedscope();
   */
  toSpeedscope(options: EventChoice = {}): string {
    return exportText(this.#model, 'speedscope', checkCall('Profile.toSpeedscope', options));
  }

  /**
   * Returns the JSON text of a .cpuprofile for Chrome DevTools, which holds one thread.
   *
   * @example
   * const json = (await loadProfile('perf.data')).toCpuProfile();
   */
  toCpuProfile(options: CpuProfileOptions = {}): string {
    return exportText(this.#model, 'cpuprofile', checkCall('Profile.toCpuProfile', options, { tid: ['number'] }));
  }

  /**
   * Returns the JSON text of a profile for the Firefox Profiler.
   *
   * @example
   * const json = (await loadProfile('perf.data')).toFirefox();
   */
  toFirefox(options: EventChoice = {}): string {
    return exportText(this.#model, 'firefox', checkCall('Profile.toFirefox', options));
  }

  /**
   * Yields any of those formats in pieces, with no limit on size. The event loop runs between the pieces, but every
   * format except pprof first sorts the stacks in one step.
   *
   * @example
   * const { writeFile } = await import('node:fs/promises');
   * await writeFile('app.pb.gz', (await loadProfile('perf.data')).export('pprof'));
   */
  export(format: ExportFormat, options: ExportOptions = {}): AsyncIterable<Buffer> {
    return exportStream(this.#model, format, checkCall('Profile.export', options, { tid: ['number'] }));
  }
}

/**
 * Reads a recording and names its samples, ready for reports, flame graphs and exports. The filters drop samples as if
 * they had not been recorded.
 *
 * @example
 * const profile = await loadProfile('perf.data');
 * console.log(profile.events, profile.quality, profile.warnings);
 */
export async function loadProfile(input: PerfDataInput, options: LoadProfileOptions = {}): Promise<Profile> {
  const misnamed = optionWarnings('loadProfile', options, { cpus: ['array'] });
  const { sourceLines = false, branches = false, traces = false, signal } = options;
  checkStackOptions(options);
  const warnings = misnamed.map((message): Warning => ({ message }));
  const settings = readSettings(options, (message) => warnings.push({ message }));
  const buildIdDirectory = options.buildIdDirectory ?? settings.get('buildid.dir');
  const recording = await Recording.open(input, { signal });
  try {
    const contents = { sources: sourceLines, scripts: sourceLines, branches, traces };
    const model = await loadModel(recording, { ...options, buildIdDirectory, contents });
    model.warnings.unshift(...warnings, ...recording.warnings);
    return new Profile(model);
  } finally {
    await recording.close();
  }
}
