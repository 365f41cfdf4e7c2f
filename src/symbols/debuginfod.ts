// A client of debuginfod's web API. It shares the cache of libdebuginfod, and so of gdb.
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ioError, throwIfAborted } from '../base/errors';
import { fileBuildId, sameBuildId } from '../system/build-id';
import { RegularFile } from '../system/regular-file';
import { shortageErrorOr } from '../system/shortage';
import { replaceInCache } from './cache-files';
import { cacheFolder, type Limits, parseServers, readHeaders, readLimits, type Server } from './debuginfod-settings';
import { DownloadFailure, DownloadWatch } from './download-watch';

const Status = { notFound: 404, tooLarge: 406, firstServerError: 500 };
const PROXY_VARIABLES = ['http_proxy', 'https_proxy', 'HTTPS_PROXY', 'all_proxy', 'ALL_PROXY'];

type Pieces = AsyncIterable<Uint8Array>;

/** What Node's fetch throws only says that it failed, and its cause says why. */
function connectionFailure(error: unknown): DownloadFailure {
  if (error instanceof DownloadFailure) return error;
  const { message, code } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
  const proxy = PROXY_VARIABLES.find((name) => process.env[name]);
  // A redirect may lead to a URL with credentials, which such a message quotes.
  const why = (message || String(code)).replace(/\/\/\S*@/, '//');
  return new DownloadFailure('attempt', proxy ? `${why} (${proxy} is not used)` : why);
}

async function* filePieces(file: RegularFile): Pieces {
  yield* createReadStream('', { fd: file.fd, autoClose: false, start: 0 }) as Pieces;
}

export class Debuginfod {
  readonly warnings: string[] = [];
  /** A server that fails is dropped, so that it costs one time-out and not one for each file. */
  private readonly servers: Set<Server>;
  private readonly limits: Limits = readLimits();
  private readonly headers: [string, string][];

  constructor(
    urls: readonly string[],
    private readonly signal?: AbortSignal,
  ) {
    const warn = (message: string): void => void this.warnings.push(message);
    this.servers = new Set(parseServers(urls, warn));
    this.headers = this.servers.size > 0 ? readHeaders(warn) : [];
  }

  /** The path of the file, once it is in the cache. Undefined if no server has it. */
  async fetch(buildId: string, kind: 'executable' | 'debuginfo'): Promise<string | undefined> {
    if (!/^[\da-f]{4,128}$/.test(buildId)) return undefined;
    const path = join(cacheFolder(), buildId, kind);
    if (sameBuildId(buildId, fileBuildId(path))) return path;
    for (const server of this.servers) {
      try {
        if (await this.downloadWithRetries(server, `/buildid/${buildId}/${kind}`, path, buildId)) return path;
      } catch (error) {
        throwIfAborted(this.signal, 'the download');
        this.giveUp(server, `${kind} ${buildId}`, error);
      }
    }
    return undefined;
  }

  private giveUp(server: Server, file: string, error: unknown): void {
    if (!(error instanceof DownloadFailure)) {
      this.warnings.push(ioError(`keep a download in ${cacheFolder()}`, error).message);
      this.servers.clear();
    } else if (error.scope === 'file') {
      this.warnings.push(`gave up on the ${file} from the debuginfod server ${server.name}: ${error.message}`);
    } else {
      this.warnings.push(`gave up on the debuginfod server ${server.name}: ${error.message}`);
      this.servers.delete(server);
    }
  }

  private async downloadWithRetries(server: Server, route: string, path: string, buildId: string): Promise<boolean> {
    for (let retries = this.limits.retries; ; retries--) {
      throwIfAborted(this.signal, 'the download');
      const watch = new DownloadWatch(this.limits, this.signal);
      const isLocal = server.base.startsWith('file:');
      const file = isLocal ? RegularFile.open(fileURLToPath(server.base + route)) : undefined;
      try {
        const pieces = isLocal ? file && filePieces(file) : await this.request(server, route, watch);
        if (pieces) await store(watched(pieces, watch), path, buildId);
        return pieces !== undefined;
      } catch (error) {
        if (retries <= 0 || !(error instanceof DownloadFailure) || error.scope !== 'attempt') throw error;
      } finally {
        watch.close();
        file?.close();
      }
    }
  }

  /** Undefined if the server does not have the file. */
  private async request(server: Server, route: string, watch: DownloadWatch): Promise<Pieces | undefined> {
    const headers = new Headers(this.headers);
    if (server.authorization && !headers.has('Authorization')) headers.set('Authorization', server.authorization);
    headers.set('X-DEBUGINFOD-MAXSIZE', String(this.limits.mostBytes));
    const { status, ok, body } = await fetch(server.base + route, { headers, signal: watch.signal }).catch(
      (error: unknown) => {
        throw connectionFailure(error);
      },
    );
    if (status === Status.notFound) return undefined;
    if (status === Status.tooLarge) throw watch.tooLarge();
    if (ok && body) return body as Pieces;
    throw new DownloadFailure(
      status >= Status.firstServerError ? 'attempt' : 'server',
      `it answered with status ${status}`,
    );
  }
}

/** An error in here is the server's fault. An error in the loop that consumes the pieces is a local one. */
async function* watched(pieces: Pieces, watch: DownloadWatch): Pieces {
  try {
    for await (const piece of pieces) {
      watch.count(piece.length);
      yield piece;
    }
  } catch (error) {
    throw connectionFailure(error);
  }
}

function store(pieces: Pieces, path: string, buildId: string): Promise<void> {
  return replaceInCache(path, async (partial) => {
    const file = await open(partial, 'wx', 0o600);
    try {
      for await (const piece of pieces) await file.appendFile(piece);
    } finally {
      await file.close();
    }
    if (sameBuildId(buildId, fileBuildId(partial))) return;
    throw shortageErrorOr('read a download', new DownloadFailure('server', `it sent another file than ${buildId}`));
  });
}
