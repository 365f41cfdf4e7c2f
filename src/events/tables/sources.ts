// Finds the copies of perf's pmu-events folder, and the table in them for a given processor.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { packageFile } from '../../base/package-files';
import { listKernelFolder } from '../../system/files';
import { decodeText } from '../../system/text-file';
import { architectureOf, coversCpu } from './cpu-id';
import { damaged, limitedReader } from './entries';

export const TABLES_PACKAGE = 'perf-node-tables';
export const ARCHITECTURES = ['x86', 'arm64'];
export const HOW_TO_GET_TABLES = `Install the tarball of ${TABLES_PACKAGE}, which docs/metrics.md describes, or run \`perf-node tables add PATH\` on a newer kernel's source.`;

export interface TableSource {
  /** Where it comes from: PERF_NODE_TABLES, `tables add`, or the optional package. */
  kind: 'environment' | 'added' | 'package';
  /** It holds `arch/x86/mapfile.csv` and the like. */
  folder: string;
}

export const mapfileOf = (folder: string, architecture: string): string =>
  join(folder, 'arch', architecture, 'mapfile.csv');

export const holdsTables = (folder: string): boolean =>
  ARCHITECTURES.some((architecture) => existsSync(mapfileOf(folder, architecture)));

/** The folder in which `tables add` stores its copy. Undefined for a user without a home folder. */
export function addedFolder(): string | undefined {
  const { XDG_DATA_HOME = '' } = process.env;
  try {
    return join(isAbsolute(XDG_DATA_HOME) ? XDG_DATA_HOME : join(homedir(), '.local/share'), 'perf-node/tables');
  } catch {
    return undefined;
  }
}

function packageFolder(): string | undefined {
  try {
    return join(
      dirname(createRequire(packageFile('package.json')).resolve(`${TABLES_PACKAGE}/package.json`)),
      'pmu-events',
    );
  } catch {
    return undefined;
  }
}

/** The sources in search order. If PERF_NODE_TABLES is set it is the only source, and if it is empty there is none. */
export function tableSources(): TableSource[] {
  const { PERF_NODE_TABLES: chosen } = process.env;
  if (chosen === '') return [];
  if (chosen !== undefined) {
    if (holdsTables(chosen)) return [{ kind: 'environment', folder: resolve(chosen) }];
    throw damaged(chosen, 'has no arch/*/mapfile.csv', 'PERF_NODE_TABLES must name a pmu-events folder.');
  }
  const places = [['added', addedFolder()] as const, ['package', packageFolder()] as const];
  return places.flatMap(([kind, folder]) => (folder !== undefined && holdsTables(folder) ? { kind, folder } : []));
}

/** Each row of a mapfile: the processors that it covers, and the folder of their table. */
export function mappedTables(folder: string, architecture: string): { pattern: string; name: string }[] {
  const path = mapfileOf(folder, architecture);
  if (!existsSync(path)) return [];
  const lines = decodeText(limitedReader()(path), damaged.bind(null, path)).split('\n');
  return lines.flatMap((line, index) => {
    const [pattern = '', , name = ''] = line.split(',').map((field) => field.trim());
    if (pattern === '' || pattern.startsWith('#') || pattern === 'Family-model') return [];
    if (!/^[\w-]+(\/[\w-]+)*$/.test(name)) throw damaged(path, `names no folder of tables on line ${index + 1}`);
    return { pattern, name };
  });
}

export interface ChosenTable {
  /** As in the mapfile, such as 'sapphirerapids' or 'arm/neoverse-n2-v2'. */
  name: string;
  folder: string;
}

export function tableFor(id: string, sources: readonly TableSource[]): ChosenTable | undefined {
  const architecture = architectureOf(id);
  for (const { folder } of sources) {
    const name = mappedTables(folder, architecture).find(({ pattern }) => coversCpu(pattern, id))?.name;
    if (name !== undefined) return { name, folder: join(folder, 'arch', architecture, name) };
  }
  return undefined;
}

/** The tables of Arm systems' memory controllers and interconnects. No mapfile lists them; their entries have `Compat`. */
export function systemTables(sources: readonly TableSource[]): string[] {
  const inside = (folder: string): string[] => listKernelFolder(folder).map((name) => join(folder, name));
  const folders = sources.map(({ folder }) =>
    inside(join(folder, 'arch/arm64'))
      .flatMap(inside)
      .map((model) => join(model, 'sys'))
      .filter((path) => existsSync(path)),
  );
  return folders.find((found) => found.length > 0) ?? [];
}
