import { connect } from 'node:net';
import { constants } from 'node:os';
import { errorCode, invalidArgument, ioError, PerfError, throwIfAborted } from '../base/errors';
import { PinnedPath } from '../system/pinned-path';
import { resolveBase } from './base-folder';
import { ConfigSource, type DaemonOptions } from './configuration';
import { type DaemonStatus, parseListing, UNIT_SEPARATOR } from './listing';
import { ALL_SESSIONS, encodeRequest, type Request } from './protocol';

export interface DaemonRequestOptions extends DaemonOptions {
  /** Gives up waiting for the daemon's answer. */
  signal?: AbortSignal;
}

export interface DaemonSessionOptions extends DaemonRequestOptions {
  /** The name of one session. Default: all of them. */
  session?: string;
}

/** The daemon's answer, as perf prints it. */
export async function ask(request: Request, options: DaemonRequestOptions): Promise<string> {
  const { signal } = options;
  const base = resolveBase(options.base ?? new ConfigSource(options).readBase());
  const bytes = encodeRequest(request);
  let folder: PinnedPath | undefined;
  try {
    folder = PinnedPath.at(base);
    const socket = connect({ path: `${folder.path}/control`, signal }).setEncoding('utf8');
    socket.write(bytes);
    let answer = '';
    for await (const text of socket) answer += text as string;
    return answer;
  } catch (error) {
    throwIfAborted(signal, 'asking the daemon');
    const code = errorCode(error);
    if (code !== 'ENOENT' && code !== 'ECONNREFUSED') throw ioError(`reach the daemon in ${base}`, error);
    throw new PerfError('ERR_NO_DAEMON', `no daemon runs in ${base}`, { hint: 'See `perf-node daemon start`.' });
  } finally {
    folder?.close();
  }
}

export async function list(options: DaemonRequestOptions): Promise<DaemonStatus> {
  return parseListing(await ask({ kind: 'list', verbose: false, separator: UNIT_SEPARATOR }, options));
}

export async function signalText({ session = ALL_SESSIONS, ...options }: DaemonSessionOptions): Promise<string> {
  const text = await ask({ kind: 'signal', signal: constants.signals.SIGUSR2, session }, options);
  if (text !== '') return text;
  throw invalidArgument(session === ALL_SESSIONS ? 'no session is running' : `no session '${session}' is running`);
}

export function pingText({ session = ALL_SESSIONS, ...options }: DaemonSessionOptions): Promise<string> {
  return ask({ kind: 'ping', session }, options);
}
