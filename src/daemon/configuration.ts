// What the config files ask of the daemon, and when that changes.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { PerfError } from '../base/errors';
import { readEntries, typedValue } from '../config/entries';
import { type ConfigFile, filesToRead } from '../config/files';
import type { ConfigOption } from '../config/settings';
import { NAME_BYTES } from './protocol';

export interface DaemonOptions extends ConfigOption {
  /** The folder of the daemon. Default: `daemon.base`. */
  base?: string;
  /** The one config file to read. Default: none, or with `config: true` the usual files. */
  configFile?: string;
}

export interface Configuration {
  base: string | undefined;
  /** The arguments of record, by the name of the session. */
  sessions: Map<string, string>;
}

const POLL_MS = 500;

export class ConfigSource {
  readonly files: ConfigFile[];
  private readonly isRequired: boolean;

  constructor({ config, configFile }: DaemonOptions) {
    this.isRequired = configFile !== undefined;
    const usual = config && !this.isRequired ? filesToRead() : [];
    const files: ConfigFile[] = configFile === undefined ? usual : [{ scope: 'environment', path: configFile }];
    this.files = files.map((file) => ({ ...file, path: resolve(file.path) }));
  }

  /** Reads only the base, so that a mistake in a session does not keep a client from stopping the daemon. */
  readBase(): string | undefined {
    const entry = this.entries().get('daemon.base');
    return entry && String(typedValue(entry));
  }

  read(): Configuration {
    const sessions = new Map<string, string>();
    for (const { key, text, file, line } of this.entries().values()) {
      const [, name] = /^session-(.*)\.run$/s.exec(key) ?? [];
      if (name === undefined) continue;
      if (!/^[\w-]+$/.test(name) || name.length >= NAME_BYTES) {
        const rule = `a session's name has at most ${NAME_BYTES - 1} letters, digits, '-' and '_'`;
        throw new PerfError('ERR_CONFIG_VALUE', `${file}:${line}: ${rule}, unlike '${name}'`);
      }
      sessions.set(name, text);
    }
    return { base: this.readBase(), sessions };
  }

  /**
   * Tells of each change once two looks in a row agree, so that a file which is half written stops no session. Polling
   * also sees a file that is replaced, or reached through a link that moves. Returns the function that ends it.
   */
  follow(first: Configuration, onChange: (next: Configuration | Error) => void): () => void {
    const summary = (state: Configuration | Error): string =>
      state instanceof Error ? state.message : JSON.stringify([state.base, ...state.sessions]);
    let told = summary(first);
    let previous = told;
    const timer = setInterval(() => {
      const state = this.attempt();
      const current = summary(state);
      if (current === previous && current !== told) {
        told = current;
        onChange(state);
      }
      previous = current;
    }, POLL_MS);
    return () => {
      clearInterval(timer);
    };
  }

  private attempt(): Configuration | Error {
    try {
      return this.read();
    } catch (error) {
      return error as Error;
    }
  }

  private entries(): ReturnType<typeof readEntries> {
    const missing = this.isRequired && this.files.find(({ path }) => !existsSync(path));
    if (missing) throw new PerfError('ERR_CONFIG_FILE', `there is no config file ${missing.path}`);
    // Ignoring a file that cannot be read would end its sessions.
    const onWarning = (message: string): never => {
      throw new PerfError('ERR_CONFIG_FILE', message.replace(/; ignoring it$/, ''));
    };
    return readEntries({ onWarning }, this.files);
  }
}
