import { gzipSync } from 'node:zlib';
import { Profile, StringTable } from 'pprof-format';
import { messagesOf } from '../../base/warning';
import { Recording } from '../../perfdata/recording';
import { exportPprof } from '../../profile/export/formats';
import type { PprofOptions } from '../../profile/export/pprof';
import { loadModel } from '../../profile/load';
import type { EncodedWindow, WorkerSettings } from './messages';

/** An idle window is a profile too, which the exporter would refuse. */
function emptyPprof({ startNs, durationNs }: PprofOptions, frequency: number): Uint8Array {
  const stringTable = new StringTable();
  const type = (name: string, unit: string) => ({ type: stringTable.dedup(name), unit: stringTable.dedup(unit) });
  const periodType = type('cpu', 'nanoseconds');
  const sampleType = [type('samples', 'count'), periodType];
  const times = { period: Math.round(1e9 / frequency), timeNanos: startNs, durationNanos: durationNs };
  return gzipSync(new Profile({ sampleType, periodType, ...times, stringTable }).encode());
}

/** Names the samples of one window. Nothing is kept for the next, so memory does not grow with the service's age. */
export async function encodeWindow(
  fd: number,
  { startMs, endMs }: Pick<EncodedWindow, 'startMs' | 'endMs'>,
  { frequency, labels }: WorkerSettings,
): Promise<EncodedWindow> {
  const recording = await Recording.open(fd);
  try {
    const model = await loadModel(recording, {
      // Events follow child processes as they do threads.
      pids: [process.pid],
      // A service does not expect its profiler to download anything.
      debuginfod: [],
      contents: { timeline: false, addresses: false },
    });
    const options = { startNs: BigInt(startMs) * 1_000_000n, durationNs: (endMs - startMs) * 1e6, labels };
    const pprof = model.quality.samples > 0 ? exportPprof(model, options) : emptyPprof(options, frequency);
    const warnings = messagesOf([...recording.warnings, ...model.warnings]);
    // A small Buffer is a view of a pool, all of which would be sent.
    return { pprof: new Uint8Array(pprof), startMs, endMs, quality: model.quality, warnings };
  } finally {
    await recording.close();
  }
}
