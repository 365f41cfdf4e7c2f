// Writes the target's addresses in the syntax of the kernel's probe definitions.
import { PerfError } from '../base/errors';
import type { Value } from './dwarf/expression';
import type { Site } from './site';
import type { ProbeTarget } from './target';

const hex = (value: bigint | number): string => `0x${BigInt.asUintN(64, BigInt(value)).toString(16)}`;
const signed = (value: bigint): string => `${value < 0 ? '' : '+'}${value}`;

/** An address as an offset from `_text`. The kernel moves at each boot, and static symbols' names are not unique. */
function fromKernelStart(target: ProbeTarget, address: bigint): string {
  const candidates = target.symbols('text');
  const anchor = candidates.find(({ name }) => name === '_text') ?? candidates.find(({ name }) => name === '_stext');
  if (anchor) return anchor.name + signed(address - BigInt(anchor.address));
  throw new PerfError('ERR_WRONG_FILE', `${target.name} is not a kernel: it has no symbol _text`, {
    hint: 'Give a program with -x.',
  });
}

/** A definition's location: a file offset and any semaphore for a uprobe, or SYMBOL+OFFSET for a kprobe. */
export function placeOf(target: ProbeTarget, { address, outer, marker }: Site): string {
  const semaphore = marker?.semaphoreOffset === undefined ? '' : `(${hex(marker.semaphoreOffset)})`;
  if (!target.isKernel) return hex(target.fileOffset(address)) + semaphore;
  return target.file
    ? fromKernelStart(target, BigInt(address))
    : `${String(outer.symbol?.name)}+${address - outer.entry}`;
}

/** The fetch argument that reads from an address when the probe at `site` is hit. */
export function loadFrom(target: ProbeTarget, site: Site, { base, offset }: Value, userMemory = false): string {
  if (base === undefined) return `@${hex(offset)}`;
  if (base !== 'file') return `${signed(offset).replace(/^./, userMemory ? '$&u' : '$&')}(${base.fetch})`;
  if (target.isKernel) return `@${fromKernelStart(target, offset)}`;
  // For `@+OFFSET`, the kernel takes the probe's run-time address, subtracts its file offset, and adds OFFSET.
  const fromStart = offset + BigInt(target.fileOffset(site.address) - site.address);
  return `@+${fromStart < 0 ? fromStart : hex(fromStart)}`;
}
