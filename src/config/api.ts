import { invalidArgument } from '../base/errors';
import { checkCall } from '../base/option-types';
import { withoutKey, withValue } from './editor';
import { decodeSource, encodeSource, type Source } from './encoding';
import { canonicalKey, readEntries, typedValue, valueProblem, type ConfigAccess, type Entry } from './entries';
import { fileToWrite } from './files';
import { findVariable, likelyMeant, REGISTRY } from './registry';
import { rewriteFile } from './rewrite';
import type { ValueType } from './value-types';
import type { ConfigKey, ConfigValue } from './variables';

type Value = string | number | boolean;
/** The type of the variable that a key names. @hidden */
type Read<Key> = Key extends ConfigKey ? ConfigValue<Key> : string extends Key ? Value : string;
/** Text is taken as it would be in the file, so an integer may be '64k'. @hidden */
type Written<Key> = Key extends ConfigKey ? ConfigValue<Key> | string : Value;

/** A variable that is set, and where. */
export interface ConfigEntry {
  key: string;
  /** Null where the text is not of the variable's type. */
  value: Value | null;
  text: string;
  /** 'environment' is the file that PERF_CONFIG names. */
  scope: 'user' | 'system' | 'environment';
  file: string;
  line: number;
}

export interface ConfigDescription {
  /** A part in angle brackets stands for any name, as in `pager.<command>`. */
  key: string;
  type: ValueType<Value>['name'];
  /** In words, what a value may be. */
  accepts: string;
  default: Value | null;
  meaning: string;
}

/** The search for a likely key is slow, and this many unknown keys are unlikely to be typos. */
const MOST_TYPO_SEARCHES = 200;

function checkedKey(key: unknown): string {
  if (typeof key === 'string' && /^[^]*\.[^.]+$/.test(key)) return canonicalKey(key);
  throw invalidArgument(`'${String(key)}' is not a key`, 'A key has the form section.name, as in report.children.');
}

function checkedText(key: string, value: unknown): string {
  if (typeof value !== 'string' && typeof value !== 'boolean' && !Number.isFinite(value)) {
    throw invalidArgument(`the value of ${key} must be a string, a finite number or a boolean`);
  }
  const text = String(value);
  const problem = valueProblem(key, text);
  if (problem !== undefined) throw invalidArgument(problem);
  const instead = findVariable(key)?.type.perfNeeds?.(text);
  if (instead !== undefined)
    throw invalidArgument(`perf reads the same file, and would not understand ${key}=${text}`, `Use ${instead}.`);
  return text;
}

function typoNote(key: string): string | undefined {
  const meant = findVariable(key) ? undefined : likelyMeant(key);
  return meant && `${key} is not a variable that perf knows; did you mean ${meant}?`;
}

function warnOfTypo(key: string, { onWarning }: ConfigAccess): void {
  const note = typoNote(key);
  if (note) onWarning?.(note);
}

function edit(access: ConfigAccess, change: (source: Source) => Source): void {
  const { path } = fileToWrite(access.scope);
  rewriteFile(path, (bytes) => {
    const source = change(decodeSource(path, bytes));
    if (source.encoding.startsWith('UTF-16')) access.onWarning?.(`${path} stays in UTF-16, which perf cannot read`);
    return encodeSource(source);
  });
}

function get<Key extends string>(key: Key, options: ConfigAccess = {}): Read<Key> | undefined {
  checkCall('config.get', options);
  const entry = readEntries(options).get(checkedKey(key));
  if (!entry) warnOfTypo(checkedKey(key), options);
  return entry && (typedValue(entry) as Read<Key>);
}

function set<Key extends string>(key: Key, value: Written<Key>, options?: ConfigAccess): void;
function set(values: Readonly<Record<string, Value>>, options?: ConfigAccess): void;
function set(first: unknown, second?: unknown, third?: unknown): void {
  const several = typeof first === 'object' && first !== null;
  const options = checkCall('config.set', ((several ? second : third) ?? {}) as ConfigAccess);
  const given: [unknown, unknown][] = several ? Object.entries(first) : [[first, second]];
  const changes = given.map(([key, value]) => [checkedKey(key), checkedText(checkedKey(key), value)] as const);
  edit(options, (source) => changes.reduce((edited, [key, text]) => withValue(edited, key, text), source));
  for (const [key] of changes) warnOfTypo(key, options);
}

function unset(keys: string | readonly string[], options: ConfigAccess = {}): boolean {
  checkCall('config.unset', options);
  const doomed = [keys].flat().map(checkedKey);
  let removed = false;
  edit(options, (source) =>
    doomed.reduce((edited, key) => {
      const without = withoutKey(edited, key);
      if (without.content === edited.content) options.onWarning?.(`${key} is not set in ${source.path}`);
      else removed = true;
      return without;
    }, source),
  );
  return removed;
}

function warnOfEntries(entries: readonly Entry[], onWarning: (message: string) => void): void {
  let unknown = 0;
  for (const { key, written, text, takenAsLatin1, file, line } of entries) {
    const typo = !findVariable(key) && ++unknown <= MOST_TYPO_SEARCHES ? typoNote(key) : undefined;
    const guess = takenAsLatin1 ? `'${text}' was read as Latin-1; if that is wrong, save the file as UTF-8` : undefined;
    const capitals = written === key ? undefined : `perf ignores ${key} unless its name is in lower case`;
    const note = valueProblem(key, text) ?? typo ?? capitals ?? guess;
    if (note) onWarning(`${file}:${line}: ${note}`);
  }
  if (unknown > MOST_TYPO_SEARCHES) {
    onWarning(`${unknown} keys are unknown to perf; only the first ${MOST_TYPO_SEARCHES} were checked for typos`);
  }
}

function published({ key, text, scope, file, line }: Entry): ConfigEntry {
  const type = findVariable(key)?.type;
  return { key, value: type ? (type.parse(text) ?? null) : text, text, scope, file, line };
}

function list(options: ConfigAccess = {}): ConfigEntry[] {
  checkCall('config.list', options);
  const entries = [...readEntries(options).values()];
  if (options.onWarning) warnOfEntries(entries, options.onWarning);
  const sections = new Map<string, ConfigEntry[]>();
  for (const entry of entries) {
    const name = entry.key.slice(0, entry.key.indexOf('.'));
    const section = sections.get(name) ?? [];
    section.push(published(entry));
    sections.set(name, section);
  }
  return [...sections.values()].flat();
}

function describe(keyOrSection?: string): ConfigDescription[] {
  const asked = keyOrSection?.toLowerCase();
  const exact = asked && findVariable(asked.includes('.') ? asked : `${asked}.run`)?.name;
  const found = [...REGISTRY].filter(([key]) => asked === undefined || key === exact || key.startsWith(`${asked}.`));
  if (found.length === 0) {
    const meant = likelyMeant(String(asked));
    throw invalidArgument(
      `'${String(keyOrSection)}' is not a variable or section that perf knows`,
      meant && `Did you mean ${meant}?`,
    );
  }
  return found.map(([key, { type, fallback, meaning }]) => ({
    key,
    type: type.name,
    accepts: type.expected,
    default: fallback ?? null,
    meaning,
  }));
}

/** Reads and writes perf's config files. The calls are synchronous, and each reads the files afresh. */
export const config = {
  /**
   * Returns the typed value of a variable, or undefined if no file sets it.
   *
   * @example
   * console.log(config.get('report.children'));
   */
  get,
  /**
   * Sets one key, or several in one step, and leaves the rest of the file as it is.
   *
   * @example
   * config.set('report.children', false);
   * config.set({ 'report.queue-size': '64m', 'report.group': true });
   */
  set,
  /**
   * Removes keys, and returns whether any of them was set.
   *
   * @example
   * config.unset('report.group');
   */
  unset,
  /**
   * Returns everything that is set, in the order of `perf config -l`.
   *
   * @example
   * for (const { key, value, file } of config.list()) console.log(key, value, file);
   */
  list,
  /**
   * Describes the documented variables: all, those of one section, or one.
   *
   * @example
   * for (const { key, meaning } of config.describe('report')) console.log(key, meaning);
   */
  describe,
};
