import { once } from 'node:events';
import { chmodSync, closeSync, rmSync, writeSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { ioError, throwIfAborted } from '../base/errors';
import { printable } from '../base/printable';
import { createAnew, lockBase, openOwnFolder, resolveBase } from './base-folder';
import { ConfigSource, type Configuration, type DaemonOptions } from './configuration';
import { type DaemonStatus, listingText } from './listing';
import { ALL_SESSIONS, decodeRequest, type Request, REQUEST_BYTES } from './protocol';
import { SessionSet } from './session-set';

export interface StartDaemonOptions extends DaemonOptions {
  /** Stops it, as `stop()` does. */
  signal?: AbortSignal;
  /** Hears each line of the daemon's log, which is also the file `output` in its folder. */
  onLog?: (line: string) => void;
}

/** A daemon in this process, which it keeps alive until it is stopped. */
export interface RunningDaemon extends AsyncDisposable {
  readonly base: string;
  /** One for each session that failed to start. */
  readonly warnings: readonly string[];
  /** Settles when it has stopped, whoever asked for that. */
  wait(): Promise<void>;
  /** Settles when every session has finished its file. */
  stop(): Promise<void>;
}

const minutesSince = (ms: number): number => Math.floor((Date.now() - ms) / 60_000);

export class Daemon implements RunningDaemon {
  readonly warnings: string[] = [];
  private readonly startedMs = Date.now();
  private readonly sessions: SessionSet;
  private readonly clients = new Set<Socket>();
  /** Run last to first, once the sessions have ended. */
  private readonly cleanUps: (() => void)[] = [];
  private readonly stopped: Promise<void>;
  private requestStop: (() => void) | undefined;
  private stopFollowing: (() => void) | undefined;
  private logFile: number | undefined;

  private constructor(
    readonly base: string,
    source: ConfigSource,
    private readonly options: StartDaemonOptions,
  ) {
    // A preload or an inspector's port is meant for this process, and sessions read the config that named them.
    const chosen = source.files.find(({ scope }) => scope === 'environment');
    const env = { ...process.env, NODE_OPTIONS: undefined, ...(chosen && { PERF_CONFIG: chosen.path }) };
    this.sessions = new SessionSet(base, env, this.log.bind(this));
    this.stopped = new Promise<void>((resolve) => (this.requestStop = resolve)).then(() => this.finish());
  }

  /** Resolves when each session records or has failed to. */
  static async start(options: StartDaemonOptions): Promise<Daemon> {
    throwIfAborted(options.signal, 'the daemon');
    const source = new ConfigSource(options);
    const first = source.read();
    const daemon = new Daemon(resolveBase(options.base ?? first.base), source, options);
    try {
      await daemon.open();
    } catch (error) {
      await daemon.stop();
      throw ioError(`start a daemon in ${daemon.base}`, error);
    }
    await daemon.begin(source, first);
    return daemon;
  }

  wait(): Promise<void> {
    return this.stopped;
  }

  stop(): Promise<void> {
    this.requestStop?.();
    return this.stopped;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  private async open(): Promise<void> {
    const folder = openOwnFolder(this.base);
    this.cleanUps.push(folder.close.bind(folder));
    this.cleanUps.push(closeSync.bind(null, lockBase(folder, this.base)));
    const logFile = (this.logFile = createAnew(`${folder.path}/output`));
    this.cleanUps.push(closeSync.bind(null, logFile));
    // This path goes through the folder's descriptor, so it is short enough for a socket however long the base is.
    const path = `${folder.path}/control`;
    rmSync(path, { force: true });
    const server = createServer({ allowHalfOpen: true }, this.serve.bind(this));
    await once(server.listen({ path, exclusive: true }), 'listening');
    this.cleanUps.push(() => server.close());
    server.on('error', ({ message }) => {
      this.log(`failed: ${message}`);
    });
    chmodSync(path, 0o600);
    this.log(`daemon started (pid ${process.pid})`);
  }

  private async begin(source: ConfigSource, first: Configuration): Promise<void> {
    const { signal, base } = this.options;
    const stop = (): void => void this.stop();
    signal?.addEventListener('abort', stop);
    this.cleanUps.push(() => signal?.removeEventListener('abort', stop));
    if (signal?.aborted) stop();
    this.stopFollowing = source.follow(first, (next) => {
      if (next instanceof Error) {
        this.log(`reconfig: ${next.message}; the sessions stay as they are`);
        return;
      }
      if (base === undefined && next.base !== first.base) this.log('reconfig: a new daemon.base needs a restart');
      void this.sessions.apply(next.sessions);
    });
    this.warnings.push(...(await this.sessions.apply(first.sessions)));
    for (const [name, session] of this.sessions.entries) {
      if (!session || (await session.started)) continue;
      const how = session.isRunning ? 'does not answer' : await session.ended;
      this.warnings.push(`session '${name}' ${how}; see ${session.folder}/output`);
    }
  }

  private async finish(): Promise<void> {
    this.stopFollowing?.();
    await this.sessions.apply(new Map());
    if (this.logFile !== undefined) this.log('daemon exited');
    this.logFile = undefined;
    for (const cleanUp of this.cleanUps.reverse()) cleanUp();
    // Whoever asked for the stop learns only now that it is done, and may start another daemon at once.
    for (const client of this.clients) client.destroy();
  }

  private serve(client: Socket): void {
    this.clients.add(client);
    client.on('close', () => this.clients.delete(client)).on('error', () => client.destroy());
    let received = Buffer.alloc(0);
    const hangUp = (): void => void client.destroy();
    const take = (bytes: Buffer): void => {
      received = Buffer.concat([received, bytes]);
      if (received.length < REQUEST_BYTES) return;
      client.off('data', take).off('end', hangUp);
      const request = decodeRequest(received);
      if (!request) hangUp();
      else if (request.kind === 'stop') void this.stop();
      else this.answer(request).then((text) => client.end(text, hangUp), hangUp);
    };
    client.on('data', take).on('end', hangUp);
  }

  private async answer(request: Exclude<Request, { kind: 'stop' }>): Promise<string> {
    if (request.kind === 'list') return listingText(this.status(), request.verbose, request.separator);
    const all = request.session === ALL_SESSIONS;
    const chosen = this.sessions.entries.filter(([name]) => all || name === request.session);
    if (request.kind === 'ping' && chosen.length === 0 && !all) return `FAIL ${request.session} (not found)\n`;
    const lines = chosen.map(async ([name, session]) => {
      if (request.kind === 'ping') return `${(await session?.ping()) ? 'OK  ' : 'FAIL'} ${name}\n`;
      const wasSent = await session?.signal(request.signal);
      return session && wasSent ? `signal ${request.signal} sent to session '${name} [${session.pid}]'\n` : '';
    });
    return (await Promise.all(lines)).join('');
  }

  private status(): DaemonStatus {
    const running = this.sessions.entries.flatMap(([, session]) => (session?.isRunning ? session : []));
    const sessions = running.map(({ pid, name, run, folder, startedMs }) => {
      return { pid, name, run, folder, upMinutes: minutesSince(startedMs) };
    });
    return { pid: process.pid, base: this.base, upMinutes: minutesSince(this.startedMs), sessions };
  }

  private log(message: string): void {
    const line = `[${new Date().toISOString()}] ${printable(message)}`;
    try {
      this.options.onLog?.(line);
      if (this.logFile !== undefined) writeSync(this.logFile, `${line}\n`);
    } catch {
      // A log that cannot be written, as on a full disk, must not end the sessions.
    }
  }
}
