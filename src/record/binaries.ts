import { statSync } from 'node:fs';
import { Misc } from '../perfdata/format';
import type { KernelLayout } from '../perfdata/write/kernel';
import { fileBuildId, vdsoBuildId } from '../system/build-id';
import type { MappedBinary } from './extension';
import { paced } from './pace';
import type { Warn } from './plan';

/** Offsets in an MMAP2 record. */
const AT = { misc: 4, size: 6, pid: 8, start: 16, length: 24, idSize: 40, id: 44, inode: 48, path: 72 };

function* recordsOf(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += bytes.readUInt16LE(at + AT.size)) {
    yield bytes.subarray(at, at + bytes.readUInt16LE(at + AT.size));
  }
}

function statOf(path: string): { ino: bigint; ctimeMs: bigint } | undefined {
  try {
    return statSync(path, { bigint: true, throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** The build ids of what is mapped, read while the files and their processes are most likely still there. */
export class Binaries {
  readonly found: MappedBinary[] = [];
  private readonly idsByPath = new Map<string, string[]>();
  private readonly startedMs = Date.now();

  constructor(private readonly warn: Warn) {}

  addKernel({ core, modules }: KernelLayout): void {
    for (const { path, buildId } of [core, ...modules]) {
      if (buildId) this.add({ path, buildId, kernel: true, source: path.startsWith('/') ? path : undefined });
    }
  }

  /** Takes MMAP2 records. */
  addMappings(records: Buffer): Promise<void> {
    return paced(recordsOf(records), (record) => {
      const path = record.toString('utf8', AT.path, record.indexOf(0, AT.path));
      const binary = path.startsWith('/') ? this.identify(record, path) : undefined;
      const vdso = path === '[vdso]' ? vdsoBuildId() : undefined;
      if (binary) this.add({ path, kernel: false, ...binary });
      if (vdso) this.add({ path, kernel: false, buildId: vdso });
    });
  }

  /**
   * Finds the mapped file. Its path may have been replaced since, or mean another file in the process's mount
   * namespace.
   */
  private identify(record: Buffer, path: string): { buildId: string; source?: string } | undefined {
    const proc = `/proc/${record.readUInt32LE(AT.pid)}`;
    const start = record.readBigUInt64LE(AT.start);
    const range = `${start.toString(16)}-${(start + record.readBigUInt64LE(AT.length)).toString(16)}`;
    const candidates = [path, `${proc}/root${path}`, `${proc}/map_files/${range}`, `${proc}/exe`];
    if (record.readUInt16LE(AT.misc) & Misc.mmapBuildId) {
      const buildId = record.toString('hex', AT.id, AT.id + record.readUInt8(AT.idSize));
      return { buildId, source: candidates.find((candidate) => fileBuildId(candidate) === buildId) };
    }
    const inode = record.readBigUInt64LE(AT.inode);
    // Some file systems give stat a different inode number. There, accept a file that has not changed since the
    // recording began.
    const source =
      candidates.find((candidate) => statOf(candidate)?.ino === inode) ??
      [`${proc}/root${path}`].find((candidate) => (statOf(candidate)?.ctimeMs ?? Infinity) < this.startedMs);
    const buildId = source && fileBuildId(source);
    return buildId ? { buildId, source } : undefined;
  }

  private add(binary: MappedBinary): void {
    const ids = this.idsByPath.get(binary.path) ?? [];
    if (ids.includes(binary.buildId)) return;
    if (ids.length === 1) {
      this.warn(`different files were mapped as ${binary.path}; only --buildid-mmap lets a reader tell them apart`);
    }
    this.idsByPath.set(binary.path, [...ids, binary.buildId]);
    this.found.push(binary);
  }
}
