// Reads a folder of metrics and events in the JSON format of perf's pmu-events.
import { isAscii } from 'node:buffer';
import { readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ioError, PerfError } from '../../base/errors';
import { RegularFile } from '../../system/regular-file';
import { shortageErrorOr } from '../../system/shortage';
import { decodeText } from '../../system/text-file';

/** One object of a table, with its numbers as text. */
export type Entry = Partial<Record<string, string>>;

/** The limit for all the files of a folder together. */
const MAX_BYTES = 64 << 20;

export function damaged(path: string, problem: string, hint?: string): PerfError {
  return new PerfError('ERR_METRIC_TABLE', `${path} ${problem}`, { hint });
}

/** Reads a ScaleUnit such as "100%" or "6.1e-5MiB". */
export function scaleAndUnit(text: string): { scale: number; unit: string } | undefined {
  const [, number, unit = ''] = /^\s*([\d.]+(?:e[-+]?\d+)?)(.*)$/is.exec(text) ?? [];
  return Number(number) > 0 ? { scale: Number(number), unit: unit.trim() } : undefined;
}

/** Returns a function that reads whole files, and throws once they total more than `limit` bytes. */
export function limitedReader(limit = MAX_BYTES): (path: string) => Buffer {
  let bytesLeft = limit;
  return (path) => {
    const file = RegularFile.open(path);
    if (!file) throw shortageErrorOr(`read ${path}`, damaged(path, 'is not a file that can be read'));
    bytesLeft -= file.size;
    const bytes = bytesLeft < 0 ? undefined : file.read(0, file.size);
    file.close();
    if (bytes) return bytes;
    throw damaged(path, bytesLeft < 0 ? `takes the tables past ${limit >> 20} MiB` : 'cannot be read');
  };
}

/** Converts in place, because a server CPU's tables have thousands of entries. */
function asEntry(item: Record<string, unknown>): Entry {
  for (const key in item) {
    const value = item[key];
    if (typeof value !== 'string') item[key] = typeof value === 'number' ? String(value) : undefined;
  }
  return item as Entry;
}

/** Nearly every table is plain ASCII, which needs no decoding. */
export function textOf(path: string, bytes: Buffer): string {
  return isAscii(bytes) && !bytes.includes(0) ? bytes.toString('latin1') : decodeText(bytes, damaged.bind(null, path));
}

export function parseTable(path: string, text: string): Entry[] {
  let content: unknown;
  try {
    content = JSON.parse(text);
  } catch (error) {
    throw damaged(path, `is not JSON: ${(error as Error).message}`);
  }
  if (!Array.isArray(content)) throw damaged(path, 'does not hold an array of metrics and events');
  return content.map((item: unknown, index): Entry => {
    if (typeof item !== 'object' || item === null)
      throw damaged(path, `has an entry ${index + 1} that is not an object`);
    const entry = asEntry(item as Record<string, unknown>);
    if (entry.MetricName && !entry.MetricExpr && !entry.ArchStdEvent)
      throw damaged(path, `gives ${entry.MetricName} no MetricExpr`);
    if (entry.ScaleUnit && !scaleAndUnit(entry.ScaleUnit)) {
      throw damaged(path, `has the ScaleUnit '${entry.ScaleUnit}', which does not begin with a number`);
    }
    return entry;
  });
}

/** Skips metricgroups.json, which only describes the groups, and the '._NAME' files that macOS adds when it copies. */
export const isTableFile = (name: string): boolean => /^(?!\._|metricgroups\.json$).*\.json$/i.test(name);

export function tableFiles(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter(isTableFile)
      .sort()
      .map((name) => join(folder, name));
  } catch (error) {
    throw ioError(`read the folder ${folder}`, error);
  }
}

function readFolder(folder: string): Entry[] {
  const read = limitedReader();
  return tableFiles(folder).flatMap((path) => parseTable(path, textOf(path, read(path))));
}

/** Reads a table and resolves `ArchStdEvent`, by which Arm's tables refer to events defined one or two folders up. */
export function readTable(folder: string): Entry[] {
  const entries = readFolder(folder);
  const standard = new Map<string, Entry>();
  const isWanting = ({ ArchStdEvent: name }: Entry): boolean => name !== undefined && !standard.has(name.toLowerCase());
  if (!entries.some(isWanting)) return entries;
  for (const parent of [dirname(resolve(folder)), resolve(folder, '../..')]) {
    for (const entry of readFolder(parent))
      standard.set((entry.EventName ?? entry.MetricName ?? '').toLowerCase(), entry);
    if (!entries.some(isWanting)) {
      return entries.map((entry) => ({ ...standard.get(entry.ArchStdEvent?.toLowerCase() ?? '\0'), ...entry }));
    }
  }
  const missing = String(entries.find(isWanting)?.ArchStdEvent);
  throw damaged(folder, `uses the ArchStdEvent ${missing}, which no folder above it defines`);
}
