import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Option } from '../../dist/cli/options/command';

/** An option of perf's, in the terms of our own tables. One with no long name goes by its letter. */
export interface PerfOption extends Pick<Option, 'short' | 'shortOnly' | 'value' | 'optionalValue'> {
  name: string;
}

export const LIST_FILE = join(__dirname, 'perf-options.txt');

/** The commands of perf's that have a counterpart here, or may get one. */
const COMMANDS =
  'annotate,buildid-cache,buildid-list,config,daemon,data convert,diff,evlist,ftrace,help,inject,kmem,list,probe,record,report,script,stat,stat record,stat report,top,trace,version';

/** What LIST_FILE should hold, by the installed perf: a line for each option, as in "stat: -e --event <>". */
export function askPerf(): string {
  const lines = COMMANDS.split(',').flatMap((title) => {
    const { stdout, stderr } = spawnSync('perf', [...title.split(' '), '-h'], { encoding: 'utf8', timeout: 60_000 });
    const found = (stdout + stderr).matchAll(/^ {4}(?=-| {4}--)(-\w)?,? *(--[\w-]+)?(\[| <)?/gm);
    return [...found].map(([, short, long, value]) => {
      const words = [short, long, value === '[' && '[]', value === ' <' && '<>'];
      return `${title}: ${words.filter(Boolean).join(' ')}\n`;
    });
  });
  return [...new Set(lines)].join('');
}

/** perf 6.1's options for a command such as "stat report". Empty if perf lacks the command. */
export function perfOptions(title: string): PerfOption[] {
  const lines = readFileSync(LIST_FILE, 'utf8').matchAll(/^(.*?):(?: -(\w))?(?: --(\S+))?(?: (\S+))?$/gm);
  return [...lines]
    .filter(([, command]) => command === title)
    .map(([, , short, long, value]) => ({
      name: long ?? String(short),
      short,
      shortOnly: long === undefined,
      value: value && 'value',
      optionalValue: value === '[]',
    }));
}

/** Whether an entry of our tables matches one of perf's options, under any of its spellings. */
export function answersTo(theirs: PerfOption, name: string, ours: Pick<Option, 'short'>): boolean {
  if (theirs.shortOnly) return ours.short === theirs.short;
  return [name, `no-${name}`, name.replace(/^no-/, '')].includes(theirs.name);
}
