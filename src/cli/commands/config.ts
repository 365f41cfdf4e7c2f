import { invalidArgument } from '../../base/errors';
import { jsonText } from '../../base/json-text';
import { printable } from '../../base/printable';
import { config, type ConfigDescription, type ConfigEntry } from '../../config/api';
import { canonicalKey, type ConfigAccess } from '../../config/entries';
import { findVariable, FIXED_NAMES } from '../../config/registry';
import type { Arguments } from '../options/arguments';
import { allCommands, withSubcommands } from '../catalog';
import { defineCommand } from '../options/command';
import { paragraph, variablesOf } from '../options/help-text';
import { hint, isTerminal, print, warn } from '../io/output';

type Args = Arguments<'list' | 'user' | 'system' | 'unset' | 'show-origin' | 'json' | 'describe'>;

/** The version of the JSON document. Adding a field does not change it. */
const VERSION = 1;

const printJson = (fields: object): void => {
  print(`${jsonText({ version: VERSION, ...fields }, 2)}\n`);
};

/** Each variable that perf-node acts on, with a command that does. It comes from what the commands may read. */
async function uses(): Promise<{ key: string; title: string }[]> {
  const declared = (await allCommands()).flatMap(([name, top]) =>
    withSubcommands(name, top).flatMap(([title, each]) => variablesOf(name, each).map((key) => ({ key, title }))),
  );
  return [...declared, { key: 'help.autocorrect', title: 'any mistyped command' }];
}

function descriptionText(variable: ConfigDescription & { usedBy: string[] }): string {
  const { key, type, accepts, meaning, usedBy } = variable;
  const lines = [
    meaning,
    `Type: ${type === 'string' || type === 'path' ? type : `${type}: ${accepts}`}`,
    `Default: ${variable.default ?? 'none'}`,
    `Used by: ${usedBy.length > 0 ? usedBy.join(', ') : 'perf only; perf-node does not act on it'}`,
  ];
  return `${key}\n${lines.map((line) => paragraph(line, '    ')).join('')}`;
}

async function describe(args: Args): Promise<void> {
  const known = await uses();
  const variables = (args.operands.length > 0 ? args.operands : [undefined]).flatMap((asked) =>
    config.describe(asked).map((variable) => {
      // pager.stat is answered for itself, and pager.<command> for all of its kind.
      const key = (asked?.includes('.') ? findVariable(asked)?.key : undefined) ?? variable.key;
      const users = known.filter((use) => [key, variable.key].includes(use.key) || findVariable(use.key)?.name === key);
      return { ...variable, key, usedBy: users.map(({ title }) => title) };
    }),
  );
  if (args.flag('json')) printJson({ variables });
  else print(variables.map(descriptionText).join('\n'));
}

function show(entries: readonly ConfigEntry[], args: Args): void {
  const shown = isTerminal(1) ? printable : String;
  const line = ({ key, text, file, line }: ConfigEntry): string =>
    `${args.flag('show-origin') ? `${shown(file)}:${line}\t` : ''}${shown(`${key}=${text}`)}\n`;
  if (args.flag('json')) printJson({ entries });
  else print(entries.map(line).join(''));
}

/** Listings get pasted into bug reports. A name without a password is often a token, so it is hidden too. */
function withoutPasswords(entry: ConfigEntry): ConfigEntry {
  const text = entry.text.replace(/(:\/\/(?:[^\s/:]*:)?)[^\s/]+@/g, '$1***@');
  return text === entry.text ? entry : { ...entry, text, value: entry.value === null ? null : text };
}

function query(keys: readonly string[], access: ConfigAccess): ConfigEntry[] {
  if (keys.length === 0) return [];
  // `get` checks the key and its value and gives the warnings; `list` knows the origin.
  const isSet = keys.map((key) => config.get(key, access) !== undefined);
  const entries = config.list({ scope: access.scope });
  return keys.flatMap((key, index) => {
    if (!isSet[index]) hint(`${key} is not set`);
    return entries.filter((entry) => entry.key === canonicalKey(key));
  });
}

/** It loads every command, so it is for a person's eyes only. */
async function hintAtUnused(keys: readonly string[]): Promise<void> {
  if (!isTerminal(2)) return;
  const used = new Set((await uses()).map(({ key }) => key));
  for (const { key, name } of keys.flatMap((typed) => findVariable(typed) ?? []))
    if (!used.has(key) && !used.has(name)) hint(`${key} is kept for perf; perf-node does not act on it`);
}

/** All assignments go into one write. A query after the first of them sees their result. */
async function queryAndSet(args: Args, access: ConfigAccess): Promise<void> {
  const words = args.operands;
  const isQuery = (word: string): boolean => !word.includes('=');
  const firstChange = words.findIndex((word) => !isQuery(word));
  const entries = query(firstChange < 0 ? words : words.slice(0, firstChange), access);
  if (firstChange >= 0) {
    const later = words.slice(firstChange).filter(isQuery);
    const stray = later.find((word) => !word.includes('.'));
    if (stray !== undefined) throw invalidArgument(`'${stray}' is not a key`, 'Quote a value that holds blanks.');
    const pairs = words.filter((word) => !isQuery(word)).map((word) => word.split(/=([^]*)/, 2) as [string, string]);
    config.set(Object.fromEntries(pairs), access);
    await hintAtUnused(pairs.map(([key]) => key));
    entries.push(...query(later, access));
  }
  if (words.some(isQuery)) show(entries, args);
}

function checkCombination(args: Args): void {
  for (const group of [
    ['user', 'system'],
    ['list', 'unset', 'describe'],
  ] as const) {
    const given = group.filter((name) => args.flag(name)).map((name) => `--${name}`);
    if (given.length > 1) throw invalidArgument(`${given.join(' and ')} cannot be used together`);
  }
  if (args.flag('list') && args.operands.length > 0) throw invalidArgument('--list takes no key');
  if (args.flag('unset') && (args.operands.length === 0 || args.operands.some((word) => word.includes('=')))) {
    throw invalidArgument('--unset takes one or more keys, without values');
  }
}

export const command = defineCommand({
  summary: "Read and change perf's config files",
  usage: [
    'config [--user | --system] [<section.name>[=<value>]...]',
    'config [--user | --system] --list',
    'config [--user | --system] --unset <section.name>...',
    'config --describe [<section>[.<name>]...]',
  ],
  operands: 'words',
  completeWords: async () => [...FIXED_NAMES, ...(await uses()).flatMap(({ key }) => (key.includes('<') ? [] : key))],
  options: {
    list: {
      short: 'l',
      help: 'Print every variable that is set; the default without a key',
      differs: 'Passwords in URLs are shown as `***`. Ask for the key to see its whole value.',
    },
    user: { help: 'Read or write only ~/.perfconfig' },
    system: { help: 'Read or write only /etc/perfconfig' },
    unset: { help: 'Remove the keys from the file' },
    'show-origin': { help: 'Put the file and line before each variable' },
    json: { help: 'Print JSON, with typed values and their origins' },
    describe: { help: "Print each variable's type, default and meaning, and the commands that act on it" },
  },
  paged: (args) => args.flag('describe') === true && !args.flag('json'),
  async run(args) {
    checkCombination(args);
    const scope = args.flag('user') ? 'user' : args.flag('system') ? 'system' : undefined;
    const said = new Set<string>();
    const onWarning = (message: string): void => {
      if (!said.has(message)) warn(message);
      said.add(message);
    };
    if (args.flag('describe')) await describe(args);
    else if (args.flag('unset')) config.unset(args.operands, { scope, onWarning });
    else if (args.operands.length > 0) await queryAndSet(args, { scope, onWarning });
    else show(config.list({ scope, onWarning }).map(withoutPasswords), args);
    return 0;
  },
});
