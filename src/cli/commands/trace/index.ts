import { closeSync } from 'node:fs';
import { invalidArgument, PerfError } from '../../../base/errors';
import { createFile, isStream, openStream } from '../../../record/destination';
import { runTrace, TRACE_SETTINGS, type TraceHooks } from '../../../trace/run';
import type { TraceEvent, TraceResult } from '../../../trace/types';
import { withRecording } from '../../input/recording-input';
import { hint, OutputClosed, say, warn, writeAll } from '../../io/output';
import { checkWritable, STANDARD_OUTPUT, writeResult } from '../../io/result-file';
import { defineCommand } from '../../options/command';
import { endLike, Interrupts } from '../../process/workload';
import { LINE_SETTINGS, Lines } from './lines';
import { type Args, OPTIONS, REFUSED, traceOptions } from './options';
import { record } from './record';
import { summaryText } from './summary';

const MOST_PENDING_TEXT = 1 << 16;
/** The status that a shell reports for a process killed by SIGPIPE. */
const CUT_SHORT_STATUS = 141;

/**
 * Standard error, or the file of -o. The file is opened at the first write, so that a failed start does not replace an
 * older one.
 */
class Destination {
  private fd: number | undefined;
  private pending = '';

  constructor(private readonly path: string | undefined) {
    if (path === undefined) this.fd = 2;
    else if (path === STANDARD_OUTPUT) this.fd = 1;
    else checkWritable(path);
  }

  write(text: string): void {
    this.pending += text;
    if (this.pending.length > MOST_PENDING_TEXT) this.flush();
  }

  flush(): void {
    const { pending, path = 'the output' } = this;
    this.pending = '';
    writeAll((this.fd ??= isStream(path) ? openStream(path) : createFile(path).fd), pending, path);
  }

  close(): void {
    if (this.fd !== undefined && this.fd > 2) closeSync(this.fd);
  }
}

async function writeFlameGraph(path: string, { profile }: TraceResult, args: Args): Promise<void> {
  if (!profile?.quality.samples) {
    const advice = args.flag('input') ? 'Record with `trace record --call-graph auto`.' : undefined;
    throw new PerfError('ERR_NO_SAMPLES', 'no event has a stack, so there is no flame graph', { hint: advice });
  }
  const title = `System calls of ${args.operands.join(' ') || (args.text('input') ?? args.text('pid') ?? 'the target')}`;
  await writeResult(path, [profile.toFlameGraph({ title })]);
  if (path !== STANDARD_OUTPUT) say(`[ perf-node trace: wrote ${path} (${profile.quality.samples} events) ]`);
}

export const command = defineCommand({
  summary: 'Show the system calls of a command or of running processes, and the JavaScript that made them',
  usage: [
    'trace [options] [--] <command> [arguments]',
    'trace [options] -p <pids> | -t <tids> | -a | -C <cpus>',
    'trace [options] -i <file>',
  ],
  options: OPTIONS,
  refused: REFUSED,
  operands: 'command',
  subcommands: { record },
  settings: [...TRACE_SETTINGS, ...LINE_SETTINGS],
  async run(args, settings) {
    if (args.flag('input') && args.operands.length > 0)
      throw invalidArgument('-i reads a recording, so it excludes a command');
    const flame = args.text('flame');
    if (flame !== undefined) checkWritable(flame);
    const summarises = (['summary', 'with-summary', 'errno-summary', 'flame'] as const).some((name) => args.flag(name));
    const lines = !summarises || args.flag('with-summary') ? new Lines(args, settings) : undefined;
    const output = new Destination(args.text('output'));
    const onEvent =
      lines &&
      ((event: TraceEvent): void => {
        output.write(lines.of(event));
      });
    const options = { ...traceOptions(args), onEvent, onWarning: warn };
    const hooks: TraceHooks = { onPause: output.flush.bind(output) };
    const interrupts = args.flag('input') ? undefined : new Interrupts();
    hooks.onStart = (workload) => {
      if (workload) interrupts?.forwardTo(workload);
      else hint('tracing; press Ctrl-C to stop');
    };
    let result: TraceResult;
    try {
      result = await (interrupts
        ? runTrace({ ...options, signal: interrupts.signal }, settings, hooks)
        : withRecording(args, (recording) => runTrace(options, settings, { ...hooks, recording })));
      if (summarises) output.write(summaryText(result, args.flag('errno-summary') ?? false));
      else if (result.lost > 0) output.write(`LOST ${result.lost} events!\n`);
      output.flush();
    } catch (error) {
      // The command was ended with the trace, so it did not succeed.
      throw error instanceof OutputClosed && options.command ? new OutputClosed(CUT_SHORT_STATUS) : error;
    } finally {
      interrupts?.close();
      output.close();
    }
    if (flame !== undefined) await writeFlameGraph(flame, result, args);
    const hasEnded = (result.exitCode ?? result.signal) !== null;
    return endLike(hasEnded ? result : { exitCode: 0, signal: interrupts?.received ?? null });
  },
});
