import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { readKernelFile } from '../../../system/files';
import { allProcesses } from '../../../system/threads';
import { allCommands, commandNames, loadCommand } from '../../catalog';
import type { Command, Option } from '../../options/command';
import { GLOBAL_OPTIONS } from '../../options/global-options';

interface Candidate {
  word: string;
  about?: string;
}

export interface Suggestion {
  /** For every kind but 'words', the shell does the completion itself. */
  kind: 'words' | 'file' | 'folder' | 'command';
  /** What precedes a file name in the word, as in `--output=`. */
  prefix?: string;
  candidates?: Candidate[];
}

const NOTHING: Suggestion = { kind: 'words' };

function matching(typed: string, candidates: readonly (Candidate | string)[], prefix = ''): Suggestion {
  const whole = candidates
    .map((candidate) => (typeof candidate === 'string' ? { word: candidate } : candidate))
    .map(({ word, about }: Candidate) => ({ word: prefix + word, about }))
    .filter(({ word }) => word.startsWith(typed));
  return { kind: 'words', candidates: [...new Map(whole.map((candidate) => [candidate.word, candidate])).values()] };
}

function summarised(commands: readonly [string, Command][]): Candidate[] {
  return commands.map(([word, { summary }]) => ({ word, about: summary }));
}

function eventNames(): string[] {
  const bin = join(__dirname, '..', '..', 'bin.js');
  const listed = spawnSync(process.execPath, [bin, 'list', '--raw-dump'], { encoding: 'utf8', maxBuffer: 1 << 26 });
  return listed.status === 0 ? listed.stdout.split(/\s+/).filter(Boolean) : [];
}

function processes(): Candidate[] {
  return allProcesses().map((pid) => ({ word: `${pid}`, about: readKernelFile(`/proc/${pid}/comm`) }));
}

/** `typed` is the whole word, whose first `start` characters name the option. */
function values({ complete = [] }: Option, typed: string, start: number): Suggestion {
  if (complete === 'file' || complete === 'folder') return { kind: complete, prefix: typed.slice(0, start) };
  const itemStart = Math.max(start, typed.lastIndexOf(',') + 1, typed.lastIndexOf('{') + 1);
  const choices = complete === 'event' ? eventNames() : complete === 'pid' ? processes() : complete;
  return matching(typed, choices, typed.slice(0, itemStart));
}

/** The option in `word` that takes a value, and where in the word that value starts, if it is attached. */
function valueOption({ options }: Command, word: string): { option: Option; start?: number } | undefined {
  if (word.startsWith('--')) {
    const [name = ''] = word.slice(2).split('=');
    const begun = Object.keys(options).filter((long) => long.startsWith(name));
    const option = options[begun.length === 1 ? String(begun[0]) : name];
    return option?.value === undefined
      ? undefined
      : { option, start: word.includes('=') ? name.length + 3 : undefined };
  }
  for (let at = 1; at < word.length; at++) {
    const option = Object.values(options).find(({ short }) => short === word[at]);
    if (option?.value !== undefined) return { option, start: at + 1 < word.length ? at + 1 : undefined };
  }
  return undefined;
}

function optionNames({ options }: Command, typed: string): Suggestion {
  const names = Object.entries(options).flatMap(([name, { short, shortOnly, value, help: about }]) => [
    ...(short === undefined ? [] : [{ word: `-${short}`, about }]),
    ...(shortOnly ? [] : [{ word: `--${name}`, about }]),
    ...(!shortOnly && value === undefined && typed.startsWith('--no-') && !name.startsWith('no-')
      ? [`--no-${name}`]
      : []),
  ]);
  return matching(typed, [...names, { word: '--help', about: 'Show the options' }]);
}

async function operand(command: Command, typed: string, maySelect: boolean): Promise<Suggestion> {
  if (command === GLOBAL_OPTIONS) return matching(typed, summarised(await allCommands()));
  const subcommands = matching(typed, maySelect ? summarised(Object.entries(command.subcommands ?? {})) : []);
  if (subcommands.candidates?.length) return subcommands;
  if (command.operands === 'command' || command.operands === 'file') return { kind: command.operands };
  return matching(typed, (await command.completeWords?.()) ?? []);
}

async function within(command: Command, before: readonly string[], typed: string): Promise<Suggestion> {
  let optionsEnded = false;
  for (let at = 0; at < before.length; at++) {
    const word = before[at] ?? '';
    if (!optionsEnded && word === '--') {
      optionsEnded = true;
    } else if (!optionsEnded && word.startsWith('-')) {
      const found = valueOption(command, word);
      const takesNext = found && found.start === undefined && !found.option.optionalValue;
      if (takesNext && ++at === before.length) return values(found.option, typed, 0);
    } else if (command === GLOBAL_OPTIONS) {
      return commandNames().includes(word) ? within(await loadCommand(word), before.slice(at + 1), typed) : NOTHING;
    } else {
      const subcommand = optionsEnded ? undefined : new Map(Object.entries(command.subcommands ?? {})).get(word);
      if (subcommand) return within(subcommand, before.slice(at + 1), typed);
      if (command.operands === 'command') return { kind: 'file' };
    }
  }
  if (optionsEnded || !typed.startsWith('-')) return operand(command, typed, !optionsEnded);
  const attached = valueOption(command, typed);
  return attached?.start === undefined ? optionNames(command, typed) : values(attached.option, typed, attached.start);
}

/** The completions for the last of `words`, which are a command line without the program's name. */
export function suggest(words: readonly string[]): Promise<Suggestion> {
  return within(GLOBAL_OPTIONS, words.slice(0, -1), words.at(-1) ?? '');
}
