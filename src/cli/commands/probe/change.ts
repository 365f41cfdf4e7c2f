// The actions of `probe` that work out definitions or use tracefs.
import { PerfError } from '../../../base/errors';
import { describeEvent, withFreeNames } from '../../../probe/definition';
import { install, uninstall } from '../../../probe/install';
import { listProbes } from '../../../probe/listing';
import { planProbes } from '../../../probe/plan';
import type { AddProbesOptions } from '../../../probe/types';
import { hint, print, say } from '../../io/output';
import { eventsText } from './text';

export interface Verbosity {
  quiet: boolean;
  verbose: boolean;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function printDefinitions(texts: string[], options: AddProbesOptions): void {
  const events = withFreeNames(planProbes(texts, options).events).map((event) => describeEvent(event));
  print(events.flatMap(({ definitions }) => definitions.map((line) => `${line}\n`)).join(''));
}

export function printList(filter: string | undefined, options: AddProbesOptions, { verbose }: Verbosity): void {
  print(eventsText(listProbes(filter, options), verbose));
}

/**
 * Deletes and then adds, so that one command can replace a probe. The new probes are planned first, so that a mistake
 * in them keeps the old ones.
 */
export async function change(
  doomed: string | undefined,
  texts: string[],
  options: AddProbesOptions,
  verbosity: Verbosity,
): Promise<void> {
  const { dryRun } = options;
  const tell = verbosity.quiet ? () => undefined : say;
  const plan = texts.length > 0 ? planProbes(texts, { ...options, tryOut: !dryRun }) : undefined;
  const report = (event: string): void => {
    tell(`${dryRun ? 'Would remove' : 'Removed'} event: ${event}`);
  };
  const removed = doomed === undefined ? [] : await uninstall(doomed, dryRun, report);
  if (!plan) {
    if (removed.length > 0) return;
    throw new PerfError('ERR_PROBE_NOT_FOUND', `no probe matches '${String(doomed)}'`, {
      hint: '`perf-node probe -l` lists them.',
    });
  }
  const interruption = new AbortController();
  const interrupt = (): void => {
    interruption.abort();
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  const { events } = await install(plan, { ...options, signal: interruption.signal }, dryRun ? removed : []).finally(
    () => {
      for (const signal of SIGNALS) process.off(signal, interrupt);
    },
  );
  const heading = `${dryRun ? 'Would add' : 'Added'} new event${events.length > 1 ? 's' : ''}:`;
  tell(`${heading}\n${eventsText(events, verbosity.verbose).trimEnd()}`);
  const names = events.map(({ event }) => event).slice(0, 4); // prettier-ignore
  if (!dryRun && !verbosity.quiet) hint(`use it as in \`perf-node record -e ${names.join()} -- COMMAND\``);
}
