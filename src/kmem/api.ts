import { invalidArgument } from '../base/errors';
import { optionWarnings } from '../base/option-types';
import { readSettings } from '../config/settings';
import type { PerfDataInput } from '../perfdata/input';
import { Recording } from '../perfdata/recording';
import type { RecordResult } from '../record/options';
import type { KmemRecordOptions, KmemStat, KmemStatOptions } from './types';

/** The kernel's memory allocators. */
export const kmem = {
  /**
   * Records every allocation and free until `command` ends or `signal` aborts. Unlike `record`, it covers all CPUs
   * unless `pid` or `tid` is given, adds `events` to its own, and takes stacks by default for pages.
   *
   * @example
   * await kmem.record({ command: ['node', 'app.js'], page: true, output: 'kmem.data' });
   */
  async record(options: KmemRecordOptions): Promise<RecordResult> {
    const unusual = { delayMs: ['number', 'array'], output: ['string', 'number'] } as const;
    const warnings = optionWarnings('kmem.record', options, unusual);
    const { command, signal, pid, tid, cpus, events = [], callGraph, js } = options;
    if (!command && !signal) throw invalidArgument('this recording would never end', 'Give a command or a signal.');
    const { chooseAllocators, kmemEvents } = await import('./events');
    const { Session } = await import('../record/session');
    const settings = readSettings(options, options.onWarning);
    const allocators = chooseAllocators(options, settings);
    const completed = {
      ...options,
      events: [kmemEvents(allocators), ...[events].flat()],
      cpus: cpus ?? ((pid ?? tid) === undefined ? 'all' : undefined),
      callGraph: callGraph ?? allocators.page,
      js: js ?? Boolean(callGraph),
    };
    return (await Session.start(completed, settings, { warnings })).wait();
  },

  /**
   * Adds up such a recording, by callsite and by object or page.
   *
   * @example
   * console.log(await kmem.stat('kmem.data', { page: true }));
   */
  async stat(input: PerfDataInput, options: KmemStatOptions = {}): Promise<KmemStat> {
    const warnings = optionWarnings('kmem.stat', options);
    const { readKmem } = await import('./stat');
    const settings = readSettings(options, (message) => warnings.push(message));
    const recording = await Recording.open(input, { signal: options.signal });
    try {
      const result = await readKmem(recording, options, settings);
      result.warnings.unshift(...warnings, ...recording.warnings.map(({ message }) => message));
      return result;
    } finally {
      await recording.close();
    }
  },
};
