// Reads a folder of metrics and events in the JSON format of perf's pmu-events.
import { readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { invalidArgument, ioError, PerfError } from '../../base/errors';
import type { MoreAliases } from '../../events/pmus';
import { RegularFile } from '../../system/regular-file';
import { unlessShort } from '../../system/shortage';
import { decodeText } from '../../system/text-file';
import { type Entry, scaleAndUnit, tableAliases } from './table-events';

export interface MetricDefinition {
  name: string;
  expression: string;
  groups: readonly string[];
  description: string;
  /** What the value is multiplied by to be in `unit`. */
  scaled?: { scale: number; unit: string };
  /** The kind of core that it is for, on a hybrid machine. */
  core?: string;
  /** When its events must not form a group. */
  constraint?: string;
}

export interface Tables {
  metrics: MetricDefinition[];
  aliasesOf: MoreAliases;
}

/** Of all the files of a folder together. */
export const MAX_BYTES = 64 << 20;

function damaged(path: string, problem: string, hint?: string): PerfError {
  return new PerfError('ERR_METRIC_TABLE', `${path} ${problem}`, { hint });
}

function parseFile(path: string, text: string): Entry[] {
  let content: unknown;
  try {
    content = JSON.parse(text);
  } catch (error) {
    throw damaged(path, `is not JSON: ${(error as Error).message}`);
  }
  // It only describes the groups.
  if (path.toLowerCase().endsWith('/metricgroups.json')) return [];
  if (!Array.isArray(content)) throw damaged(path, 'does not hold an array of metrics and events');
  return content.map((item: unknown, index): Entry => {
    if (typeof item !== 'object' || item === null)
      throw damaged(path, `has an entry ${index + 1} that is not an object`);
    const fields = Object.entries(item).filter(([, value]) => typeof value === 'string' || typeof value === 'number');
    const entry: Entry = Object.fromEntries(fields.map(([key, value]) => [key, String(value)]));
    if (entry.MetricName && !entry.MetricExpr && !entry.ArchStdEvent)
      throw damaged(path, `gives ${entry.MetricName} no MetricExpr`);
    if (entry.ScaleUnit && !scaleAndUnit(entry.ScaleUnit)) {
      throw damaged(path, `has the ScaleUnit '${entry.ScaleUnit}', which does not begin with a number`);
    }
    return entry;
  });
}

function readFolder(folder: string): Entry[] {
  let names: string[];
  try {
    names = readdirSync(folder).sort();
  } catch (error) {
    throw ioError(`read the folder ${folder}`, error);
  }
  let bytesLeft = MAX_BYTES;
  // macOS puts a '._NAME' of its own beside each file that it copies.
  return names
    .filter((name) => /^(?!\._).*\.json$/i.test(name))
    .flatMap((name) => {
      const path = join(folder, name);
      const file = RegularFile.open(path);
      if (!file) throw unlessShort(`read ${path}`, damaged(path, 'is not a file that can be read'));
      bytesLeft -= file.size;
      const bytes = bytesLeft < 0 ? undefined : file.read(0, file.size);
      file.close();
      if (!bytes)
        throw damaged(path, bytesLeft < 0 ? `takes the tables past ${MAX_BYTES >> 20} MiB` : 'cannot be read');
      return parseFile(path, decodeText(bytes, damaged.bind(null, path)));
    });
}

/** Arm's tables only name the events of the architecture, which are defined one or two folders up. */
function withStandardEvents(entries: Entry[], folder: string): Entry[] {
  const standard = new Map<string, Entry>();
  const isWanting = ({ ArchStdEvent: name }: Entry): boolean => name !== undefined && !standard.has(name.toLowerCase());
  for (const parent of [dirname(folder), dirname(dirname(folder))]) {
    if (!entries.some(isWanting)) break;
    for (const entry of readFolder(parent))
      standard.set((entry.EventName ?? entry.MetricName ?? '').toLowerCase(), entry);
  }
  const missing = entries.find(isWanting)?.ArchStdEvent;
  if (missing !== undefined)
    throw damaged(folder, `uses the ArchStdEvent ${missing}, which no folder above it defines`);
  return entries.map((entry) =>
    entry.ArchStdEvent ? { ...standard.get(entry.ArchStdEvent.toLowerCase()), ...entry } : entry,
  );
}

function definitionOf(entry: Entry): MetricDefinition[] {
  const { MetricName: name, MetricExpr: expression, MetricGroup = '', BriefDescription = '', ScaleUnit, Unit } = entry;
  if (!name || !expression) return [];
  return [
    {
      name,
      expression,
      groups: MetricGroup.split(';')
        .map((group) => group.trim())
        .filter(Boolean),
      description: BriefDescription,
      scaled: ScaleUnit ? scaleAndUnit(ScaleUnit) : undefined,
      core: Unit?.startsWith('cpu_') ? Unit : undefined,
      constraint: entry.MetricConstraint,
    },
  ];
}

export function loadTables(folder: string): Tables {
  if (typeof folder !== 'string' || folder === '') throw invalidArgument('metricTables must be the path of a folder');
  const entries = withStandardEvents(readFolder(folder), resolve(folder));
  if (entries.length === 0) {
    throw damaged(
      folder,
      'has no tables',
      "Name the folder of one processor, such as perf's pmu-events/arch/x86/skylake.",
    );
  }
  return { metrics: entries.flatMap(definitionOf), aliasesOf: tableAliases(entries) };
}
