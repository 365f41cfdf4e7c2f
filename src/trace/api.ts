import { optionWarnings } from '../base/option-types';
import { readSettings } from '../config/settings';
import type { RecordResult } from '../record/options';
import type { RecordTraceOptions, TraceOptions, TraceResult } from './types';

const UNUSUAL = { delayMs: ['number', 'array'] } as const;

/**
 * Traces the system calls of a command, of running processes or of CPUs, until they end or `signal` aborts.
 *
 * @example
 * const { callers } = await trace({ command: ['node', 'app.js'], events: '*stat*', callGraph: 'auto' });
 * for (const { count, name, frame } of callers) console.log(count, name, frame.file, frame.line);
 */
export async function trace(options: TraceOptions): Promise<TraceResult> {
  const warnings = optionWarnings('trace', options, UNUSUAL);
  const { runTrace } = await import('./run');
  return runTrace(options, readSettings(options, options.onWarning), { warnings });
}

/**
 * Records what `trace` would show, in a file that `trace` can read later through its option `input`.
 *
 * @example
 * await recordTrace({ command: ['node', 'app.js'], output: 'calls.data' });
 * const { threads } = await trace({ input: 'calls.data' });
 */
export async function recordTrace(options: RecordTraceOptions): Promise<RecordResult> {
  const warnings = optionWarnings('recordTrace', options, { ...UNUSUAL, output: ['string', 'number'] });
  const [{ planTrace }, { Session }] = await Promise.all([import('./tracer'), import('../record/session')]);
  const settings = readSettings(options, options.onWarning);
  const { recording, tracer } = await planTrace(options, settings, true);
  return (await Session.start(recording, settings, { warnings, tracer })).wait();
}
