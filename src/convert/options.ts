import type { ConfigOption } from '../config/settings';
import type { ResolveOptions } from '../samples/resolver';

export interface InjectOptions {
  /** A path, or a descriptor to write pipe mode to. */
  output: string | number;
  /** Add the build ids of the binaries that samples pass through, or of all that are mapped. Default: add none. */
  buildIds?: 'sampled' | 'all';
  /** Build ids in hex by path, which take the place of any others. Default: none. */
  knownBuildIds?: Readonly<Record<string, string>>;
  /** A zstd level from 1 to 22; true is 1, and false or 0 is none. Default: that of the input. */
  compression?: boolean | number;
  /** Makes the call reject with `ABORT_ERR`. */
  signal?: AbortSignal;
}

export interface ConvertOptions extends ResolveOptions, ConfigOption {
  /** The path or descriptor to write to. */
  output: string | number;
}

export interface ConvertResult {
  samples: number;
  /** The size of the output. */
  bytes: number;
  warnings: string[];
}

export interface InjectResult extends ConvertResult {
  /** All the build ids that the output has. */
  buildIds: { buildId: string; path: string }[];
}
