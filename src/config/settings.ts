// Every command loads this file, so it loads the rest of the folder only once a config file turns out to exist.
import { existsSync } from 'node:fs';
import { SYSTEM_FILE, userFile } from './paths';
import type { ConfigKey, ConfigValue } from './variables';

/** The user's configuration as a command or a library call sees it: `flag ?? settings.get(key) ?? default`. */
export interface Settings<Key extends ConfigKey = ConfigKey> {
  /** Undefined when no file sets it. A value of the wrong type throws, naming the file and line. */
  get: <Asked extends Key>(key: Asked) => ConfigValue<Asked> | undefined;
}

// Part of the options of each library call that has variables.
export interface ConfigOption {
  /**
   * Take defaults from perf's config files, as the command line does. Default: false, so that no dotfile changes a
   * service.
   */
  config?: boolean;
}

function anyFileExists(): boolean {
  const chosen = process.env.PERF_CONFIG;
  if (chosen !== undefined) return chosen !== '/dev/null' && chosen !== '';
  return [SYSTEM_FILE, userFile()].some((path) => path !== undefined && existsSync(path));
}

/** Reads the files at the first `get`, and only if `config` is true. */
export function readSettings({ config }: ConfigOption, onWarning?: (message: string) => void): Settings {
  let lookUp: ((key: string) => unknown) | undefined;
  const load = (): ((key: string) => unknown) => {
    if (config !== true || !anyFileExists()) return () => undefined;
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- see the top of the file
    const { readEntries, typedValue } = require('./entries') as typeof import('./entries');
    const entries = readEntries({ onWarning });
    return (key) => {
      const entry = entries.get(key);
      return entry && typedValue(entry);
    };
  };
  return { get: <Key extends ConfigKey>(key: Key) => (lookUp ??= load())(key) as ConfigValue<Key> | undefined };
}
