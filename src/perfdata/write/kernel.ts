// Where the running kernel and its modules lie.
import { release } from 'node:os';
import { basename, resolve } from 'node:path';
import { kernelBuildId, moduleBuildId } from '../../system/build-id';
import { readKernelFile } from '../../system/files';
import type { RecordWriter } from './records';
import { kernelLines } from './tasks';

const KERNEL_NAME = '[kernel.kallsyms]';
const LAST_ADDRESS = 2n ** 64n - 1n;

export interface KernelPart {
  /** A module's file, or a name in brackets. */
  path: string;
  start: bigint;
  size: bigint;
  buildId: string | undefined;
}

export interface KernelLayout {
  /** The symbol at `core.start`, by which a reader finds where the kernel was loaded. */
  anchor: string;
  /** It starts at 0 where the addresses are hidden from us. */
  core: KernelPart;
  modules: KernelPart[];
}

/**
 * The symbol is among the first in kallsyms, so stopping there spares the kernel from formatting a hundred thousand
 * more.
 */
function findAnchor(): { anchor: string; start: bigint } {
  for (const line of kernelLines('/proc/kallsyms')) {
    const [, address, anchor] = /^([\da-f]+) \w (_s?text)$/.exec(line) ?? [];
    if (address && anchor) return { anchor, start: BigInt(`0x${address}`) };
  }
  return { anchor: '_text', start: 0n };
}

function moduleFiles(): Map<string, string> {
  const folder = `/lib/modules/${release()}`;
  const files = readKernelFile(`${folder}/modules.dep`)?.match(/^[^:\n]+/gm) ?? [];
  const nameOf = (file: string): string => basename(file).split('.ko', 1).join().replaceAll('-', '_');
  return new Map(files.map((file) => [nameOf(file), resolve(folder, file)]));
}

function findModules(): KernelPart[] {
  const rows = [...(readKernelFile('/proc/modules') ?? '').matchAll(/^(\S+) (\d+) .* (0x0*[1-9a-f][\da-f]*)/gm)];
  const files = rows.length > 0 ? moduleFiles() : undefined;
  return rows.map(([, name = '', size = '', start = '']) => ({
    path: files?.get(name) ?? `[${name}]`,
    start: BigInt(start),
    size: BigInt(size),
    buildId: moduleBuildId(name),
  }));
}

/** Only root sees the size of the code. Without it, the kernel is taken to reach the next module. */
function coreSize(start: bigint, modules: readonly KernelPart[]): bigint {
  if (start === 0n) return 0n;
  const [, first = '0', last = '0'] = /(\w+)-(\w+) : Kernel code$/m.exec(readKernelFile('/proc/iomem') ?? '') ?? [];
  const size = BigInt(`0x${last}`) - BigInt(`0x${first}`);
  if (size > 0n) return size + 1n;
  return (
    modules.reduce((end, part) => (part.start > start && part.start < end ? part.start : end), LAST_ADDRESS) - start
  );
}

export function readKernelLayout(): KernelLayout {
  const { anchor, start } = findAnchor();
  const modules = findModules();
  return {
    anchor,
    core: { path: KERNEL_NAME, start, size: coreSize(start, modules), buildId: kernelBuildId() },
    modules,
  };
}

export function describeKernel(out: RecordWriter, { anchor, core, modules }: KernelLayout): void {
  out.kernelMapping(core.start, core.size, core.start, core.path + anchor);
  for (const { start, size, path } of modules) out.kernelMapping(start, size, 0n, path);
}
