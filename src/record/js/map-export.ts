// `--perf-map`: the names as stock perf wants them.
import { ioError } from '../../base/errors';
import { printable } from '../../base/printable';
import { type CodeTable, STARTUP_SCRIPT } from '../../javascript/code-table';
import { findOpenFile, perfMapPath } from '../../javascript/locations';
import { replaceContent } from '../../system/replace-file';

/** A map has no times, and perf picks any of the entries that overlap. So only the latest of them is kept. */
function latestEntries(table: CodeTable): number[] {
  const entries = Array.from({ length: table.length }, (_, entry) => entry).filter(
    (entry) => table.isNamed(entry) && table.start(entry) !== STARTUP_SCRIPT,
  );
  const kept: number[] = [];
  for (const entry of entries.sort((a, b) => table.start(a) - table.start(b))) {
    const last = kept.at(-1);
    if (last === undefined || table.start(last) + table.size(last) <= table.start(entry)) kept.push(entry);
    else kept[kept.length - 1] = Math.max(last, entry);
  }
  return kept;
}

export function writePerfMap(pid: number, table: CodeTable): void {
  const path = perfMapPath(pid);
  // The process writes a map of its own.
  if (findOpenFile(pid, (name) => name === path) !== undefined) return;
  const lines = latestEntries(table).map(
    (entry) =>
      `${table.start(entry).toString(16)} ${table.size(entry).toString(16)} ${printable(table.symbol(entry))}\n`,
  );
  try {
    replaceContent(path, lines.join(''), 0o600);
  } catch (error) {
    throw ioError(`write ${path}`, error);
  }
}
