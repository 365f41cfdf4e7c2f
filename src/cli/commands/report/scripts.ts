// The browser's keys for single samples: the scripts menu, and what happened around one sample.
import type { SelectionOptions } from '../../../annotate/annotate';
import { invalidArgument } from '../../../base/errors';
import { packageFile } from '../../../base/package-files';
import { config } from '../../../config/api';
import type { Recording } from '../../../perfdata/recording';
import { Resolver } from '../../../samples/resolver';
import { sampleFilter, type SampleFilterOptions } from '../../../samples/sample-filter';
import { type ShownCommand, showOutput } from '../../tui/command-output';
import { bind, type Binding, openMenu, openWait } from '../../tui/dialogs';
import type { ProfileView } from '../../tui/profile-view';

export interface ScriptOptions {
  /** A path, or 0 for standard input. */
  input: string | 0;
  force: boolean | undefined;
  samplesOffered: number | undefined;
  contextNs: number | undefined;
}

interface Moment {
  timeNs: bigint;
  tid: number;
  cpu: number;
}

const DEFAULT_SAMPLES_OFFERED = 20;
const DEFAULT_CONTEXT_NS = 10_000_000;
const SCRIPTS = 'scripts.';

const seconds = (ns: bigint): string =>
  String(ns)
    .padStart(10, '0')
    .replace(/\d{9}$/, '.$&');

/** Each option that has a value, as two words of a command line. */
function optionWords(options: Record<string, string | readonly (string | number)[] | undefined>): string[] {
  return Object.entries(options).flatMap(([name, value]) => (value === undefined ? [] : [name, [value].flat().join()]));
}

function evenlySpread<Item>(items: readonly Item[], most: number): Item[] {
  const count = Math.min(items.length, most);
  return Array.from({ length: count }, (_, at) => items[Math.floor(((at + 0.5) * items.length) / count)] as Item);
}

export class SampleKeys {
  constructor(
    private readonly recording: Recording,
    private readonly loading: SelectionOptions,
    private readonly options: ScriptOptions,
    private readonly view: () => ProfileView,
  ) {}

  get bindings(): Binding[] {
    return [
      bind('r R', "Run a script on the samples that are zoomed into; on this function's", (key) => {
        this.offerScripts(this.filters(key === 'R'));
      }),
      bind('s', 'Choose a sample of this function, and show what its thread did around it', () => {
        this.offerSamples();
      }),
    ];
  }

  private filters(ofFunction: boolean): SampleFilterOptions {
    const { frame, state } = this.view();
    if (ofFunction && !frame) throw invalidArgument('this line is not that of one function with a name');
    const { cpus, time } = this.loading;
    return { ...state.filters, cpus, time, ...(ofFunction && frame && { symbols: [frame.fn.label] }) };
  }

  /** The options of `script` that select these samples. */
  private selection({ comms, pids, tids, cpus, dsos, symbols, time }: SampleFilterOptions): string[] {
    const { input, force } = this.options;
    if (input === 0)
      throw invalidArgument('a script cannot read standard input again', 'Save the recording as a file.');
    const tasks = { '--comms': comms, '--pid': pids, '--tid': tids };
    const rest = { '--cpu': cpus, '--dsos': dsos, '--symbols': symbols, '--time': time };
    return [...optionWords({ '-i': input, ...tasks, ...rest }), ...(force ? ['-f'] : [])];
  }

  private ownScript(...words: string[]): ShownCommand['words'] {
    const { symfs, kallsyms, vmlinux } = this.loading;
    const names = optionWords({ '--symfs': symfs, '--kallsyms': kallsyms, '--vmlinux': vmlinux });
    return [process.execPath, packageFile('dist/cli/bin.js'), 'script', ...names, ...words];
  }

  private offerScripts(filters: SampleFilterOptions): void {
    const selection = this.selection(filters);
    const configured = config.list().filter(({ key }) => key.startsWith(SCRIPTS));
    this.offer('Run which script?', [
      { title: 'Show individual samples', words: this.ownScript(...selection) },
      { title: 'Show individual samples with source', words: this.ownScript(...selection, '-F', '+srcline') },
      // Names come from the recording, so they reach the shell as arguments and never as its text.
      ...configured.map(({ key, text }): ShownCommand => ({
        title: `${key.slice(SCRIPTS.length)}: ${text}`,
        words: ['/bin/sh', '-c', `${text} "$@"`, 'sh', ...selection],
      })),
    ]);
  }

  private offerSamples(): void {
    const { samplesOffered = DEFAULT_SAMPLES_OFFERED, contextNs = DEFAULT_CONTEXT_NS } = this.options;
    const around = ({ timeNs, tid, cpu }: Moment): ShownCommand => {
      const context = BigInt(contextNs);
      const time = [timeNs > context ? timeNs - context : 0n, timeNs + context].map(seconds).join();
      return {
        title: `${seconds(timeNs)}: ${cpu < 0 ? '' : `CPU ${cpu} `}tid ${tid}`,
        words: this.ownScript(...this.selection({ tids: [tid], time }), '--ns'),
        sought: seconds(timeNs),
      };
    };
    const [view, filters] = [this.view(), this.filters(true)];
    openWait(
      view.screen,
      view,
      'Finding its samples',
      (signal) => this.moments(filters, signal),
      (all) => {
        if (all.length === 0) throw invalidArgument('no sample with a time fell in this function itself');
        this.offer(
          `Show the context of which of ${all.length} samples?`,
          evenlySpread(all, samplesOffered).map(around),
        );
      },
    );
  }

  private async moments(filters: SampleFilterOptions, signal: AbortSignal): Promise<Moment[]> {
    const passes = sampleFilter(filters, this.recording.features);
    // An event that merges several kinds of core has a name that none of them has.
    const shown = this.recording.events.find(({ name }) => name === this.view().state.event?.name);
    const found: Moment[] = [];
    const resolver = await Resolver.open(this.recording, { ...this.loading, signal });
    try {
      await resolver.read({
        sample(sample) {
          const { view, event, tid, cpu } = sample;
          const timeNs = (BigInt(view.timeHi) << 32n) | BigInt(view.timeLo);
          if (timeNs > 0n && event === (shown ?? event) && passes(sample)) found.push({ timeNs, tid, cpu });
        },
      });
    } finally {
      resolver.close();
    }
    return found;
  }

  /** Nothing runs until one is chosen. */
  private offer(question: string, commands: readonly ShownCommand[]): void {
    const view = this.view();
    const choices = commands.map((command) => ({
      label: command.title,
      run: showOutput.bind(null, view.screen, view, command),
    }));
    openMenu(view.screen, question, choices);
  }
}
