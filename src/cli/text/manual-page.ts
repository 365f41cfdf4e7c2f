// A command's help in the formats of other viewers.
import type { Command } from '../options/command';
import { commandHelp, optionSyntax, refusedSyntax, variablesOf } from '../options/help-text';

export interface Manual {
  /** As in perf-node-stat-record. */
  page: string;
  /** The command's name, without any subcommand. */
  name: string;
  command: Command;
}

type Section = [title: string, rows: (readonly [term: string, meaning: string])[]];

function sections({ name, command }: Manual): Section[] {
  const all: Section[] = [
    ['SYNOPSIS', command.usage.map((form) => [`perf-node ${form}`, ''])],
    ['SUBCOMMANDS', Object.entries(command.subcommands ?? {}).map(([word, { summary }]) => [word, summary])],
    ['OPTIONS', Object.entries(command.options).map(([long, option]) => [optionSyntax(long, option), option.help])],
    ['CONFIG VARIABLES', variablesOf(name, command).map((key) => [key, ''])],
    [
      "OPTIONS OF PERF'S THAT ARE NOT SUPPORTED",
      Object.entries(command.refused ?? {}).map(([long, option]) => [refusedSyntax(long, option), option.reason]),
    ],
  ];
  return all.filter(([, rows]) => rows.length > 0);
}

/** The leading \& keeps a line that starts with a dot or a quote from being a request. */
const roff = (text: string): string =>
  `\\&${text.replaceAll('\\', '\\e').replaceAll('-', '\\-').replaceAll("'", '\\(aq')}`;
const html = (text: string): string => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

export function manPage(manual: Manual): string {
  const body = sections(manual).flatMap(([title, rows]) => [
    `.SH ${title}`,
    ...rows.map(([term, meaning]) => (meaning ? `.TP\n\\fB${roff(term)}\\fR\n${roff(meaning)}` : `${roff(term)}\n.br`)),
  ]);
  const name = roff(`${manual.page} - ${manual.command.summary}`);
  return [`.TH ${manual.page.toUpperCase()} 1`, '.nh', '.ad l', '.SH NAME', name, ...body, ''].join('\n');
}

export function webPage(manual: Manual): string {
  const body = sections(manual).flatMap(([title, rows]) => [
    `<h2>${title}</h2><dl>`,
    ...rows.map(([term, meaning]) => `<dt><code>${html(term)}</code></dt><dd>${html(meaning)}</dd>`),
    '</dl>',
  ]);
  const head = `<!doctype html><html lang="en"><meta charset="utf-8"><title>${manual.page}</title>`;
  return [head, `<h1>${manual.page}</h1><p>${html(manual.command.summary)}</p>`, ...body, ''].join('\n');
}

export function infoPage({ page, name, command }: Manual): string {
  return `\x1f\nFile: ${page}.info,  Node: Top,  Up: (dir)\n\n${commandHelp(name, command)}`;
}
