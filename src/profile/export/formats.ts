/* eslint-disable @typescript-eslint/no-require-imports -- a format is loaded only when used, by callers that cannot wait */
import { constants } from 'node:buffer';
import { pipeline } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { oneOf } from '../../base/checks';
import { PerfError, throwIfAborted } from '../../base/errors';
import { modelFor } from '../core-kinds';
import type { ProfileModel } from '../model';
import type { CpuProfileOptions } from './cpuprofile';
import type { FoldedOptions } from './folded';
import type { PprofOptions } from './pprof';

export const FORMATS = ['folded', 'pprof', 'speedscope', 'cpuprofile', 'firefox'] as const;

/** A format that a profile can be exported to. @useDeclaredType */
export type ExportFormat = (typeof FORMATS)[number];

/** A format ignores the options of the others. */
export interface ExportOptions extends FoldedOptions, PprofOptions, CpuProfileOptions {
  /** Makes the export reject with `ABORT_ERR`. */
  signal?: AbortSignal;
}

type Chunks = Iterable<string | Uint8Array>;
type Encoders = Record<ExportFormat, (model: ProfileModel, options: ExportOptions) => Chunks>;

/** Each path is written out, for bundlers to follow. */
const MODULES: Record<ExportFormat, () => unknown> = {
  folded: () => require('./folded') as unknown,
  pprof: () => require('./pprof') as unknown,
  speedscope: () => require('./speedscope') as unknown,
  cpuprofile: () => require('./cpuprofile') as unknown,
  firefox: () => require('./firefox') as unknown,
};

const SLICE_MS = 4;

const zlib = () => require('node:zlib') as typeof import('node:zlib');

/** Bad options throw here, before anything is written. */
function chunksOf(model: ProfileModel, wanted: string, options: ExportOptions): Chunks {
  const format = oneOf('the format', wanted, FORMATS);
  return (MODULES[format]() as Encoders)[format](modelFor(model, options.event), options);
}

const bytesOf = (chunk: string | Uint8Array): Uint8Array => (typeof chunk === 'string' ? Buffer.from(chunk) : chunk);

/** Yields the output a few milliseconds of work at a time, and lets the event loop run in between. */
async function* slices(chunks: Chunks, signal: AbortSignal | undefined): AsyncGenerator<Buffer> {
  throwIfAborted(signal, 'the export');
  const made: Uint8Array[] = [];
  let sliceEnd = performance.now() + SLICE_MS;
  for (const chunk of chunks) {
    made.push(bytesOf(chunk));
    if (performance.now() < sliceEnd) continue;
    yield Buffer.concat(made.splice(0));
    await setImmediate();
    throwIfAborted(signal, 'the export');
    sliceEnd = performance.now() + SLICE_MS;
  }
  yield Buffer.concat(made);
}

/** The bytes of the file, of any length. */
export function exportStream(model: ProfileModel, format: string, options: ExportOptions = {}): AsyncIterable<Buffer> {
  const bytes = slices(chunksOf(model, format, options), options.signal);
  // An error reaches the reader, as it destroys the last stream.
  return format === 'pprof' ? pipeline(bytes, zlib().createGzip(), () => undefined) : bytes;
}

export function exportText(model: ProfileModel, format: ExportFormat, options: ExportOptions): string {
  let text = '';
  for (const chunk of chunksOf(model, format, options) as Iterable<string>) {
    if (text.length + chunk.length > constants.MAX_STRING_LENGTH) {
      const hint = `Use export('${format}'), which gives it in pieces.`;
      throw new PerfError('ERR_TOO_LARGE', 'the profile is longer than a string can be', { hint });
    }
    text += chunk;
  }
  return text;
}

export function exportPprof(model: ProfileModel, options: PprofOptions): Buffer {
  return zlib().gzipSync(Buffer.concat(Array.from(chunksOf(model, 'pprof', options), bytesOf)));
}
