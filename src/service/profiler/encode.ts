import { gzipSync } from 'node:zlib';
import { Profile, StringTable } from 'pprof-format';
import { exportPprof } from '../../profile/export/formats';
import type { PprofOptions } from '../../profile/export/pprof';
import type { ProfileModel } from '../../profile/model';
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

export function encodeWindow(
  model: ProfileModel,
  window: Pick<EncodedWindow, 'startMs' | 'endMs' | 'warnings'>,
  { frequency, labels }: WorkerSettings,
): EncodedWindow {
  const { startMs, endMs } = window;
  const options = { startNs: BigInt(startMs) * 1_000_000n, durationNs: (endMs - startMs) * 1e6, labels };
  const pprof = model.quality.samples > 0 ? exportPprof(model, options) : emptyPprof(options, frequency);
  // A copy, because a small Buffer is a view of Node's shared pool, and posting it would send the whole pool.
  return { ...window, pprof: new Uint8Array(pprof), quality: model.quality };
}
