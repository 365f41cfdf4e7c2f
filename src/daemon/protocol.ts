// A request is perf's structure of 72 bytes, and the answer is perf's text. So each tool can talk to the other's daemon.
import { invalidArgument } from '../base/errors';

export const NAME_BYTES = 64;
export const REQUEST_BYTES = 8 + NAME_BYTES;
/** The name that stands for every session. */
export const ALL_SESSIONS = 'all';

export type Request =
  | { kind: 'list'; verbose: boolean; separator: string }
  | { kind: 'signal'; signal: number; session: string }
  | { kind: 'stop' }
  | { kind: 'ping'; session: string };

const KINDS = ['list', 'signal', 'stop', 'ping'] as const;

export function encodeRequest(request: Request): Buffer {
  const bytes = Buffer.alloc(REQUEST_BYTES);
  if ('session' in request && Buffer.byteLength(request.session) >= NAME_BYTES) {
    throw invalidArgument(`a session's name has at most ${NAME_BYTES - 1} bytes`);
  }
  bytes.writeInt32LE(KINDS.indexOf(request.kind));
  if (request.kind === 'list') {
    bytes.writeInt32LE(Number(request.verbose), 4);
    bytes.write(request.separator, 8, 1);
  } else if (request.kind === 'signal') {
    bytes.writeInt32LE(request.signal, 4);
    bytes.write(request.session, 8);
  } else if (request.kind === 'ping') {
    bytes.write(request.session, 4);
  }
  return bytes;
}

/** Undefined for a kind that is not known. */
export function decodeRequest(bytes: Buffer): Request | undefined {
  const text = (at: number, size: number): string => bytes.toString('utf8', at, at + size).replace(/\0.*/s, '');
  const kind = KINDS[bytes.readInt32LE()];
  if (kind === 'list') return { kind, verbose: bytes.readInt32LE(4) !== 0, separator: text(8, 1) };
  if (kind === 'signal') return { kind, signal: bytes.readInt32LE(4), session: text(8, NAME_BYTES) };
  if (kind === 'ping') return { kind, session: text(4, NAME_BYTES) };
  return kind && { kind };
}
