import type { Command, Option, RefusedOption } from './command';
import { GLOBAL_OPTIONS } from './global-options';

const WIDTH = 100;
const WIDEST_TERM = 32;

/** As in `-e, --event <events>`. */
export function optionSyntax(name: string, { short, shortOnly, value, optionalValue }: Option): string {
  const names = [short && `-${short}`, !shortOnly && `--${name}`].filter(Boolean).join(', ');
  if (value === undefined) return names;
  return optionalValue ? `${names}[${shortOnly ? '' : '='}<${value}>]` : `${names} <${value}>`;
}

export function refusedSyntax(name: string, { short }: RefusedOption): string {
  return optionSyntax(name, { short, shortOnly: name === short, help: '' });
}

function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

export function paragraph(text: string, indent = '  '): string {
  return wrap(text, WIDTH - indent.length)
    .map((line) => `${indent}${line}\n`)
    .join('');
}

/** Terms on the left and their meanings in a column. A long term gets a line to itself. */
function definitions(rows: readonly (readonly [string, string])[]): string {
  const widest = Math.max(0, ...rows.map(([term]) => term.length).filter((length) => length <= WIDEST_TERM));
  const indent = ' '.repeat(widest + 4);
  const row = ([term, meaning]: readonly [string, string]): string => {
    const text = paragraph(meaning, indent);
    return term.length > widest ? `  ${term}\n${text}` : `  ${term}${text.slice(term.length + 2)}`;
  };
  return rows.map(row).join('');
}

function part(title: string, body: string): string {
  return body.trim() === '' ? '' : `\n${title}:\n${body}`;
}

function usage(command: Command): string {
  return command.usage.map((form, index) => `${index === 0 ? 'usage:' : '   or:'} perf-node ${form}\n`).join('');
}

function options(command: Command): string {
  const rows = Object.entries(command.options).map(
    ([name, option]) => [(option.short ? '' : '    ') + optionSyntax(name, option), option.help] as const,
  );
  return part('Options', definitions(rows));
}

function summaries(commands: readonly [string, Command][]): string {
  return definitions(commands.map(([name, { summary }]) => [name, summary]));
}

/** The variables that change what this command does. `name` is that of the command, never of a subcommand. */
export function variablesOf(name: string, command: Command): string[] {
  return [...(command.settings ?? []), ...(command.paged ? [`pager.${name}`] : [])];
}

export function commandHelp(name: string, command: Command): string {
  const refused = Object.entries(command.refused ?? {}).map(([long, option]) =>
    refusedSyntax(long, option).replace(', ', '/'),
  );
  return [
    `${usage(command)}\n${paragraph(command.summary, '')}`,
    part('Subcommands', summaries(Object.entries(command.subcommands ?? {}))),
    options(command),
    part('Config variables', paragraph(variablesOf(name, command).join(', '))),
    part("Options of perf's that are not supported", paragraph(refused.join(', '))),
  ].join('');
}

export function overview(commands: readonly [string, Command][]): string {
  const more = '\nSee `perf-node help <command>` for the options of one command.\n';
  return usage(GLOBAL_OPTIONS) + part('Commands', summaries(commands)) + options(GLOBAL_OPTIONS) + more;
}
