import { RECORD_SETTINGS } from '../../../record/plan';
import { planTrace, TRACER_SETTINGS } from '../../../trace/tracer';
import { warn } from '../../io/output';
import { defineCommand } from '../../options/command';
import { endLike, Interrupts } from '../../process/workload';
import { runRecording } from '../record';
import { listenersFor } from '../record/messages';
import { recordOptions } from '../record/options';
import { OPTIONS, REFUSED } from '../record/table';

export const record = defineCommand({
  summary: 'Record system calls into perf.data, for `trace -i`',
  usage: ['trace record [options] [--] <command> [arguments]', 'trace record [options] -p <pids> | -a'],
  options: {
    ...OPTIONS,
    event: { ...OPTIONS.event, help: 'Record only these system calls, or these tracepoints as well.' },
  },
  refused: REFUSED,
  operands: 'command',
  settings: [...RECORD_SETTINGS, ...TRACER_SETTINGS],
  async run(args, settings) {
    const options = { ...recordOptions(args), syscalls: true, onWarning: warn };
    const { recording, tracer } = await planTrace(options, settings, true);
    const { onFile, onOpen } = listenersFor(args);
    recording.onFile = onFile;
    const interrupts = new Interrupts();
    const result = await runRecording(recording, settings, interrupts, { tracer, onOpen }).finally(() => {
      interrupts.close();
    });
    const ownEnding = { exitCode: 0, signal: interrupts.received ?? null };
    return endLike(options.command && result.endedBy === 'exit' ? result : ownEnding);
  },
});
