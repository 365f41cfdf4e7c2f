import { withSubcommands } from '../../dist/cli/catalog';
import type { Command } from '../../dist/cli/command';
import { optionSyntax, refusedSyntax, variablesOf } from '../../dist/cli/help-text';

/** Help texts are plain but for `code`, so the rest must not be taken for Markdown or HTML. */
function prose(text: string): string {
  return text.replace(/`[^`]*`|[<*\\[_]/g, (found) => (found.length > 1 ? found : `\\${found}`));
}

function table(titles: string, rows: readonly (readonly [string, string])[]): string[] {
  const lines = rows.map(
    (cells) => `| ${[`\`${cells[0]}\``, prose(cells[1])].map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`,
  );
  return rows.length === 0 ? [] : [[`| ${titles} |`, '| --- | --- |', ...lines].join('\n')];
}

function blocks(name: string, title: string, command: Command): string[] {
  const variables = variablesOf(name, command).map((key) => `\`${key}\``);
  return [
    `${title === name ? '#' : '##'} perf-node ${title}`,
    prose(command.summary.replace(/\.?$/, '.')),
    ['```text', ...command.usage.map((form) => `perf-node ${form}`), '```'].join('\n'),
    ...table(
      'Option | Meaning',
      Object.entries(command.options).map(([long, option]) => [optionSyntax(long, option), option.help]),
    ),
    ...(variables.length > 0 ? [`[Config variables](../config.md): ${variables.join(', ')}.`] : []),
    ...table(
      "Option of perf's that is refused | Why",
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
