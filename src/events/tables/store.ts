// `tables add`, `list` and `remove`.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';
import { errorCode, invalidArgument, ioError, PerfError, throwIfAborted } from '../../base/errors';
import { checkCall } from '../../base/option-types';
import { readKernelFile } from '../../system/files';
import { TemporaryFolder } from '../../system/leftovers';
import { Pmus } from '../pmus';
import { cpuIdOf } from './cpu-id';
import { damaged, isTableFile, limitedReader, readTable } from './entries';
import * as sources from './sources';

/** The version of tables.json, which says where a stored copy came from. */
const VERSION = 1;
const MAX_BYTES = 512 << 20;
/** Below `arch`, as in arm64/arm/cmn/sys. */
const MAX_DEPTH = 4;

export interface TablesInUse {
  /** In the order that they are searched. `origin` is what a copy was made from. */
  sources: { kind: 'environment' | 'added' | 'package'; folder: string; origin?: string }[];
  /** One for each kind of core. `table` is null where no source covers it. */
  cpus: { id: string; table: { name: string; folder: string } | null }[];
}

function originOf(folder: string): string | undefined {
  try {
    const { origin } = JSON.parse(readKernelFile(join(folder, 'tables.json')) ?? '') as { origin?: unknown };
    return typeof origin === 'string' ? origin : undefined;
  } catch {
    return undefined;
  }
}

export const describeOrigin = (origin: string): string => `${JSON.stringify({ version: VERSION, origin })}\n`;

function list(): TablesInUse {
  const found = sources.tableSources();
  const cores = new Pmus().all().filter((pmu) => pmu.isCore());
  const ids = new Set([0, ...cores.map((pmu) => pmu.cpuList('cpus')?.[0])].flatMap((cpu) => cpuIdOf(cpu) ?? []));
  return {
    sources: found.map((source) => ({ ...source, origin: originOf(source.folder) })),
    cpus: [...ids].map((id) => ({ id, table: sources.tableFor(id, found) ?? null })),
  };
}

/** Finds the pmu-events folder, given a kernel tree, perf's source, the optional package, or that folder itself. */
function tablesIn(folder: string): string | undefined {
  const places = ['.', '..', 'pmu-events', 'tools/perf/pmu-events'];
  return places.map((place) => join(folder, place)).find(sources.holdsTables);
}

async function unpack(tarball: string, into: string, signal: AbortSignal | undefined): Promise<string | undefined> {
  await mkdir(into);
  const options = ['--no-same-owner', '--no-same-permissions', '--wildcards', '*pmu-events/arch/*'];
  try {
    await promisify(execFile)('tar', ['-xf', tarball, '-C', into, ...options], { signal });
  } catch (error) {
    throwIfAborted(signal, 'adding the tables');
    const said = (error as { stderr?: string }).stderr?.split('\n', 1)[0] ?? '';
    const why = errorCode(error) === 'ENOENT' ? 'there is no `tar` on PATH' : said;
    throw damaged(tarball, `cannot be unpacked: ${why}`, 'Unpack it yourself, and name its folder.');
  }
  return [into, ...(await readdir(into)).map((name) => join(into, name))].map(tablesIn).find(Boolean);
}

/** Copies tables and mapfiles, and follows no link. */
async function copy(from: string, to: string, read: (path: string) => Buffer, depth = 1): Promise<void> {
  await mkdir(to, { recursive: true });
  for (const entry of await readdir(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (entry.isDirectory() && depth < MAX_DEPTH) await copy(source, target, read, depth + 1);
    else if (entry.isFile() && (isTableFile(entry.name) || entry.name === 'mapfile.csv'))
      await writeFile(target, read(source));
  }
}

/** Copies the tables to `draft`, after parsing each one to check it. */
async function prepare(from: string, draft: string, signal: AbortSignal | undefined): Promise<void> {
  const read = limitedReader(MAX_BYTES);
  for (const architecture of sources.ARCHITECTURES) {
    if (!existsSync(sources.mapfileOf(from, architecture))) continue;
    const [source, target] = [join(from, 'arch', architecture), join(draft, 'arch', architecture)];
    for (const name of new Set(sources.mappedTables(from, architecture).map((row) => row.name))) {
      readTable(join(source, name));
      await setImmediate();
      throwIfAborted(signal, 'adding the tables');
    }
    await copy(source, target, read);
  }
}

function storeFolder(): string {
  const folder = sources.addedFolder();
  if (folder !== undefined) return folder;
  throw new PerfError('ERR_IO', 'this user has no home folder to keep tables in', { hint: 'Set XDG_DATA_HOME.' });
}

async function add(path: string, options: { signal?: AbortSignal } = {}): Promise<TablesInUse> {
  const { signal } = checkCall('vendorTables.add', options);
  if (typeof path !== 'string' || path === '') throw invalidArgument('the tables must be given as a path');
  const [origin, store] = [resolve(path), storeFolder()];
  let folder: TemporaryFolder | undefined;
  try {
    const kind = await stat(origin);
    await mkdir(dirname(store), { recursive: true });
    const work = (folder = new TemporaryFolder(dirname(store))).path;
    const [draft, earlier] = [join(work, 'new'), join(work, 'earlier')];
    const found = kind.isFile() ? await unpack(origin, join(work, 'unpacked'), signal) : tablesIn(origin);
    if (found === undefined) {
      const hint = "Name a kernel's source, its tarball or its pmu-events folder. For one CPU's, use --metric-tables.";
      throw damaged(origin, 'has no arch/x86/mapfile.csv or arch/arm64/mapfile.csv', hint);
    }
    await prepare(found, draft, signal);
    await writeFile(join(draft, 'tables.json'), describeOrigin(origin));
    if (existsSync(store)) await rename(store, earlier);
    await rename(draft, store);
  } catch (error) {
    throw ioError(`add the tables of ${origin}`, error);
  } finally {
    // Off the event loop, since a kernel's tables are thousands of files.
    if (folder) await rm(folder.path, { recursive: true, force: true }).finally(folder.remove.bind(folder));
  }
  return list();
}

async function remove(): Promise<boolean> {
  const store = storeFolder();
  if (!existsSync(store)) return false;
  await rm(store, { recursive: true }).catch((error: unknown) => {
    throw ioError(`remove ${store}`, error);
  });
  return true;
}

export interface VendorTableStore {
  /**
   * Says where tables are found, and which is used for this machine.
   *
   * @example
   * console.log(vendorTables.list().cpus);
   */
  list(): TablesInUse;
  /**
   * Keeps a copy of the tables in a kernel tree, its tarball or a pmu-events folder, in place of any added before.
   *
   * @example
   * await vendorTables.add('/usr/src/linux');
   */
  add(
    path: string,
    options?: {
      /** Makes the call reject with `ABORT_ERR`. */
      signal?: AbortSignal;
    },
  ): Promise<TablesInUse>;
  /**
   * Deletes that copy, and says whether there was one.
   *
   * @example
   * await vendorTables.remove();
   */
  remove(): Promise<boolean>;
}

export const store: VendorTableStore = { list, add, remove };
