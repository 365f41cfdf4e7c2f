import { printable } from '../../base/printable';
import { HOW_TO_GET_TABLES } from '../../events/tables/sources';
import type { TablesInUse } from '../../events/tables/store';

const TITLE = "vendors' events and metrics";

const lines = (texts: readonly string[]): string => texts.map((text) => `${printable(text)}\n`).join('');

/** For `tables list`. */
export function tablesText({ sources, cpus }: TablesInUse): string {
  return lines([
    ...sources.map(({ kind, folder, origin }) => `${kind.padEnd(12)}${folder}${origin ? ` (from ${origin})` : ''}`),
    ...cpus.map(({ id, table }) => `${'this CPU'.padEnd(12)}${id}: ${table?.folder ?? 'no table'}`),
    ...(cpus.some(({ table }) => table) ? [] : [HOW_TO_GET_TABLES]),
  ]);
}

/** As a row of `doctor`. */
export function tablesVerdict({ cpus }: TablesInUse): string {
  const folders = cpus.flatMap(({ table }) => table?.folder ?? []);
  if (folders.length > 0) return lines([`yes  ${TITLE} (${[...new Set(folders)].join(', ')})`]);
  const ids = cpus.map(({ id }) => id).join(', ') || 'this CPU';
  return lines([`no   ${TITLE}`, `       why: no table covers ${ids}`, `       fix: ${HOW_TO_GET_TABLES}`]);
}
