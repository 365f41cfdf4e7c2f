import { PerfError } from '../../../base/errors';
import type { RecordOptions, RecordResult } from '../../../record/options';
import { RECORD_SETTINGS, type RecordSettings } from '../../../record/plan';
import { manyDropped } from '../../../record/recorder';
import { type EventLister, Session, type SessionHooks } from '../../../record/session';
import { REGISTER_NAMES } from '../../../record/vocabulary';
import { encodeAttr } from '../../../system/attr';
import { defineCommand } from '../../options/command';
import { eventLines } from '../../text/event-list';
import { hint, OutputClosed, print, say, warn } from '../../io/output';
import { endLike, Interrupts } from '../../process/workload';
import { listenersFor } from './messages';
import { recordOptions } from './options';
import { OPTIONS, REFUSED } from './table';

const EPIPE = 32;
/** The status that a shell reports for a process killed by SIGPIPE. */
const CUT_SHORT_STATUS = 141;

const listEvents: EventLister = (features, flag) => {
  const events = (features.eventDescriptions ?? []).map(({ name, attr }) => ({
    name,
    attr,
    attrSize: encodeAttr(attr).length,
    tracepoint: undefined,
  }));
  const show = { verbose: flag === 'v', grouped: flag === 'g', freq: flag === 'F' };
  for (const line of eventLines({ events, features }, show)) say(line);
};

export async function runRecording(
  options: RecordOptions,
  settings: RecordSettings,
  interrupts: Interrupts,
  { onStart, ...hooks }: Pick<SessionHooks, 'onWarning' | 'tracer' | 'onOpen'> & { onStart?: () => void } = {},
): Promise<RecordResult> {
  const allHooks = { ...hooks, listEvents, fallsBackToClock: true };
  const starting = Session.start({ ...options, signal: interrupts.signal }, settings, allHooks);
  const dump = (): void => {
    starting.then(
      (session) => {
        session.dumpUnasked();
      },
      () => undefined,
    );
  };
  // Handled even with nothing to dump, since the signal would otherwise kill us and leave the file unfinished.
  process.on('SIGUSR2', dump);
  const session = await starting;
  if (session.workload) interrupts.forwardTo(session.workload);
  else if (options.onFile) hint('recording; press Ctrl-C to stop');
  onStart?.();
  try {
    return await session.wait();
  } catch (error) {
    if (!(error instanceof PerfError) || error.errno !== EPIPE) throw error;
    // The command was ended with the recording, so it did not succeed.
    throw new OutputClosed(session.workload ? CUT_SHORT_STATUS : 0);
  }
}

export const command = defineCommand({
  summary: 'Sample a command, running processes or CPUs into perf.data',
  usage: ['record [options] [--] <command> [arguments]', 'record [options] -p <pids> | -t <tids> | -a | -C <cpus>'],
  options: OPTIONS,
  refused: REFUSED,
  operands: 'command',
  settings: RECORD_SETTINGS,
  inertSettings: { 'record.aio': 'one native thread writes the recording; if it loses records, raise -m' },
  async run(args, settings) {
    if (args.text('user-regs') === '?') {
      print(`${REGISTER_NAMES.join(' ')}\n`);
      return 0;
    }
    const quiet = args.flag('quiet');
    const { onFile, onOpen } = listenersFor(args);
    const options = { ...recordOptions(args), ...(quiet ? {} : { onWarning: warn, onFile }) };
    const interrupts = new Interrupts();
    const result = await runRecording(options, settings, interrupts, { onOpen }).finally(() => {
      interrupts.close();
    });

    const { lost, dropped, throttles, endedBy } = result;
    if (quiet && lost + throttles > 0) warn(`lost ${lost} records; throttled ${throttles} times`);
    if (quiet && manyDropped(result)) warn(`the kernel dropped ${dropped} samples`);
    if (!quiet && endedBy === 'max-size') say('[ perf-node record: stopped at the size limit ]');
    return endLike(
      options.command && endedBy === 'exit' ? result : { exitCode: 0, signal: interrupts.received ?? null },
    );
  },
});
