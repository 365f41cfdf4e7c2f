import { PerfError, withHint } from '../base/errors';
import type { RecordTransformer } from '../native/ring';
import { autoCallGraphArea } from '../native/unwind';
import { describeCutStacks, STACK_ENDS } from '../stacks/stack-end';
import { encodeAttr } from '../system/attr';
import { readKernelNumber } from '../system/files';
import type { RecordExtension, RecordingContext } from './extension';

const DEFAULT_KERNEL_DEPTH = 127;
/** Nearly every recording has a few cut stacks. Those that no option would mend are not counted towards this. */
const WORTH_A_WARNING = { share: 0.01, count: 5 };

/** Where `--call-graph auto` cannot work, the warning that goes with falling back to frame pointers. */
export function autoCallGraphUnavailable(): string | undefined {
  try {
    autoCallGraphArea();
    return undefined;
  } catch (error) {
    if (!(error instanceof PerfError) || error.code !== 'ERR_LIBRARY_MISSING') throw error;
    return `--call-graph auto falls back to frame pointers alone: ${withHint(error)}`;
  }
}

/** Unwinds samples as they are drained, so that the file holds callchains and no stack memory. */
export function autoCallGraph(): RecordExtension {
  let running: { transformer: RecordTransformer; recording: RecordingContext } | undefined;
  return {
    transformer(recording) {
      const events = recording.events.map(({ attr, ids, autoCallGraph }) => ({
        attr: encodeAttr(attr),
        ids: BigUint64Array.from(ids),
        autoCallGraph,
      }));
      const depth = readKernelNumber('/proc/sys/kernel/perf_event_max_stack') ?? DEFAULT_KERNEL_DEPTH;
      running = { transformer: autoCallGraphArea().create(events, depth), recording };
      return running.transformer;
    },
    close() {
      if (!running) return;
      const counts = autoCallGraphArea().counts(running.transformer);
      const total = counts.reduce((sum, count) => sum + count, 0);
      const ends = Object.fromEntries(STACK_ENDS.map((end, at) => [end, counts[at]]));
      const message = describeCutStacks(ends, 'auto');
      const mendable = total - (ends.complete ?? 0) - (ends['not-copied'] ?? 0);
      const enough = Math.max(total * WORTH_A_WARNING.share, WORTH_A_WARNING.count);
      if (message && mendable >= enough) running.recording.warn(message, 'cut');
      running = undefined;
    },
  };
}
