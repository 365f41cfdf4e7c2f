import { withSubcommands } from '../../dist/cli/catalog';
import type { Command, Option } from '../../dist/cli/options/command';
import { optionSyntax, refusedSyntax, variablesOf } from '../../dist/cli/options/help-text';
import { answersTo, type PerfOption, perfOptions } from './perf-options';

/** Help texts are plain but for `code`, so the rest must not be taken for Markdown or HTML. */
function prose(text: string): string {
  return text.replace(/`[^`]*`|[<*\\[_]/g, (found) => (found.length > 1 ? found : `\\${found}`));
}

function table(titles: readonly string[], rows: readonly (readonly [string, ...string[]])[]): string[] {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  const body = rows.map(([term, ...others]) => line([`\`${term}\``, ...others.map(prose)]));
  return rows.length === 0 ? [] : [[line(titles), line(titles.map(() => '---')), ...body].join('\n')];
}

function comparison(name: string, option: Option, perfs: readonly PerfOption[]): string {
  if (option.differs !== undefined) return `different: ${option.differs}`;
  return perfs.some((theirs) => answersTo(theirs, name, option)) ? 'same' : 'not in perf';
}

function optionTable(title: string, { options }: Command): string[] {
  const perfs = perfOptions(title);
  const beside = (cell: string): string[] => (perfs.length > 0 ? [cell] : []);
  return table(
    ['Option', 'Meaning', ...beside('[Beside perf](../internals/differences.md#options)')],
    Object.entries(options).map(([name, option]) => [
      optionSyntax(name, option),
      option.help,
      ...beside(comparison(name, option, perfs)),
    ]),
  );
}

function blocks(name: string, title: string, command: Command): string[] {
  const variables = variablesOf(name, command).map((key) => `\`${key}\``);
  return [
    `${title === name ? '#' : '##'} perf-node ${title}`,
    prose(command.summary.replace(/\.?$/, '.')),
    ['```text', ...command.usage.map((form) => `perf-node ${form}`), '```'].join('\n'),
    ...optionTable(title, command),
    ...(variables.length > 0 ? [`[Config variables](../config.md): ${variables.join(', ')}.`] : []),
    ...table(
      ["Absent option of perf's", 'Why'],
      Object.entries(command.refused ?? {}).map(([long, option]) => [refusedSyntax(long, option), option.reason]),
    ),
  ];
}

/** The text of docs/commands/NAME.md. */
export function referencePage(name: string, command: Command): string {
  const origin = `<!-- Written by \`npm run docs ${name}\` from the command's option table. -->`;
  const body = withSubcommands(name, command).flatMap(([title, each]) => blocks(name, title, each));
  return `${[origin, ...body].join('\n\n')}\n`;
}
