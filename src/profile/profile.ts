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

/** The samples of a recording, with their names and stacks. It holds no file, so there is nothing to close. */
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

  /** Where the samples of one event fell, as `perf-node report` shows it. */
  report(options: ReportOptions = {}): Report {
    return reportOf(this.#model, checkCall('Profile.report', options, { callGraph: ['boolean', 'object'] }));
  }

  /** What changed from this profile, the baseline, to another. */
  diff(other: Profile, options: DiffOptions = {}): Diff {
    if (!(other instanceof Profile)) throw invalidArgument('a profile is compared with another from loadProfile');
    return diffOf(this.#model, other.#model, checkCall('Profile.diff', options, { order: ['number'] }));
  }

  /** The HTML of a flame graph that needs nothing else. With a `baseline`, it shows what has changed since. */
  toFlameGraph(options: FlameGraphOptions & { baseline?: Profile } = {}): string {
    const { baseline } = checkCall('Profile.toFlameGraph', options, { baseline: ['object'] });
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only when used
    const { flameGraphHtml } = require('./flame/html') as typeof import('./flame/html');
    if (!baseline) return flameGraphHtml({ name: 'Profile', model: this.#model }, undefined, options);
    if (!(baseline instanceof Profile)) throw invalidArgument('the baseline is a profile from loadProfile');
    return flameGraphHtml({ name: 'after', model: this.#model }, { name: 'before', model: baseline.#model }, options);
  }

  /** A line for each distinct stack, as flamegraph.pl reads them. */
  toFolded(options: FoldedOptions = {}): string {
    return exportText(this.#model, 'folded', checkCall('Profile.toFolded', options));
  }

  /** A gzipped profile.proto. */
  toPprof(options: PprofOptions = {}): Buffer {
    return exportPprof(this.#model, checkCall('Profile.toPprof', options));
  }

  /** The JSON text of a speedscope file. */
  toSpeedscope(options: EventChoice = {}): string {
    return exportText(this.#model, 'speedscope', checkCall('Profile.toSpeedscope', options));
  }

  /** The JSON text of a .cpuprofile, which holds one thread. */
  toCpuProfile(options: CpuProfileOptions = {}): string {
    return exportText(this.#model, 'cpuprofile', checkCall('Profile.toCpuProfile', options, { tid: ['number'] }));
  }

  /** The JSON text of a profile for the Firefox Profiler. */
  toFirefox(options: EventChoice = {}): string {
    return exportText(this.#model, 'firefox', checkCall('Profile.toFirefox', options));
  }

  /** Any of those formats in pieces, between which the event loop runs. `fs.promises.writeFile` takes the result. */
  export(format: ExportFormat, options: ExportOptions = {}): AsyncIterable<Buffer> {
    return exportStream(this.#model, format, checkCall('Profile.export', options, { tid: ['number'] }));
  }
}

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
