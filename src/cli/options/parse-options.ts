import { invalidArgument, PerfError } from '../../base/errors';
import { nearest } from '../../base/nearest';
import { Arguments, type Occurrence } from './arguments';
import type { Command, Option } from './command';

interface Match {
  name: string;
  negated: boolean;
}

/** Parses by perf's conventions. Returns 'help' when `-h` or `--help` stands among the options. */
export function parseOptions(commandName: string, command: Command, words: readonly string[]): Arguments | 'help' {
  const occurrences: Occurrence<string>[] = [];
  const operands: string[] = [];
  const pending = [...words];
  const seeHelp = `See \`${`perf-node ${commandName}`.trim()} --help\`.`;

  const optionNamed = (name: string, typed: string): Option => {
    const option = command.options[name];
    if (option) return option;
    throw new PerfError('ERR_UNSUPPORTED_OPTION', `${typed} is a perf option that perf-node does not support`, {
      hint: command.refused?.[name]?.reason,
    });
  };

  const takeValue = (option: Option, typed: string, attached: string | undefined): string | undefined => {
    if (attached !== undefined || option.optionalValue) return attached;
    if (option.bareValue !== undefined && (pending[0] ?? '-').startsWith('-')) return option.bareValue;
    const value = pending.shift();
    if (value === undefined) throw invalidArgument(`${typed} needs a value: <${String(option.value)}>`, seeHelp);
    return value;
  };

  const readLong = (word: string): void => {
    const equals = word.indexOf('=');
    const attached = equals < 0 ? undefined : word.slice(equals + 1);
    const { name, negated } = matchLong(command, word.slice(2, equals < 0 ? undefined : equals), seeHelp);
    const option = optionNamed(name, `--${name}`);
    const takesValue = option.value !== undefined && !negated;
    if (!takesValue && attached !== undefined)
      throw invalidArgument(`${word.slice(0, equals)} takes no value`, seeHelp);
    occurrences.push({ name, negated, value: takesValue ? takeValue(option, `--${name}`, attached) : undefined });
  };

  /** Returns false on `-h`. */
  const readShorts = (word: string): boolean => {
    const known = Object.entries({ ...command.refused, ...command.options });
    for (let at = 1; at < word.length; at++) {
      const letter = word.charAt(at);
      const name = known.find(([, { short }]) => short === letter)?.[0];
      if (name === undefined) {
        if (letter === 'h') return false;
        const meantLong = known.some(([long]) => long === word.slice(1));
        throw invalidArgument(`unknown option -${letter}`, meantLong ? `Did you mean -${word}?` : seeHelp);
      }
      const option = optionNamed(name, `-${letter}`);
      if (option.value === undefined) {
        occurrences.push({ name, negated: false });
      } else {
        const value = takeValue(option, `-${letter}`, word.slice(at + 1) || undefined);
        occurrences.push({ name, negated: false, value });
        break;
      }
    }
    return true;
  };

  for (let word = pending.shift(); word !== undefined && word !== '--'; word = pending.shift()) {
    if (word === '--help') return 'help';
    if (word.startsWith('--')) {
      readLong(word);
    } else if (word.startsWith('-') && word !== '-') {
      if (!readShorts(word)) return 'help';
    } else {
      operands.push(word);
      if (command.operands === 'command') break;
    }
  }
  operands.push(...pending);
  if (command.operands === undefined && operands.length > 0) {
    throw invalidArgument(`${commandName} takes no argument, but got '${String(operands[0])}'`, seeHelp);
  }
  return new Arguments(occurrences, operands, words);
}

/** An exact name, a negation (`--no-x` of `x`, `--x` of `no-x`), or a prefix of just one of those. */
function matchLong(command: Command, typed: string, seeHelp: string): Match {
  const names = Object.keys({ ...command.options, ...command.refused }).filter(
    (name) => !command.options[name]?.shortOnly,
  );
  const spellings = new Map<string, Match>();
  for (const name of names) {
    spellings.set(name.startsWith('no-') ? name.slice(3) : `no-${name}`, { name, negated: true });
  }
  for (const name of names) spellings.set(name, { name, negated: false });

  const exact = spellings.get(typed);
  if (exact) return exact;
  const fitting = [...spellings].filter(([spelling]) => typed !== '' && spelling.startsWith(typed));
  const early = fitting.filter(([, { name }]) => !(command.options[name] ?? command.refused?.[name])?.late);
  const completions = early.length > 0 ? early : fitting;
  const plain = completions.filter(([, { negated }]) => !negated);
  const [first, ...others] = plain.length > 0 ? plain : completions;
  if (first && others.length === 0) return first[1];
  if (first) {
    const choices = [first, ...others].map(([spelling]) => `--${spelling}`).join(', ');
    throw invalidArgument(`--${typed} is ambiguous`, `It could be ${choices}.`);
  }
  const guess = nearest(typed, spellings.keys());
  throw invalidArgument(`unknown option --${typed}`, guess ? `Did you mean --${guess}?` : seeHelp);
}
