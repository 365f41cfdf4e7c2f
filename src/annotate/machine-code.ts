// Reads the machine code of a function. src/symbols decides which file matches the recording.
import { fstatSync } from 'node:fs';
import type { Binary } from '../symbols/binary';
import { Kallsyms, RUNNING_KALLSYMS } from '../symbols/kallsyms';
import { type Kernel, KernelModule } from '../symbols/kernel';
import type { NamedSymbol } from '../symbols/symbol-table';
import { moduleBuildId, sameBuildId } from '../system/build-id';
import { ElfHeaders, SegmentType } from '../system/elf';
import { RegularFile } from '../system/regular-file';

export type Architecture = 'x86-64' | 'arm64';

export interface MachineCode {
  bytes: Buffer;
  architecture: Architecture;
  /** When its file was written, in milliseconds since 1970. */
  builtAt: number;
}

const LARGEST_FUNCTION = 2 << 20;
const ARCHITECTURES: Partial<Record<number, Architecture>> = { 62: 'x86-64', 183: 'arm64' };
const KCORE = '/proc/kcore';

/** `shift` is the symbol's recorded address minus its address in the file. */
function codeIn(file: RegularFile, { start, end }: NamedSymbol, shift = 0): MachineCode | string {
  const headers = ElfHeaders.read(file);
  const architecture = headers && ARCHITECTURES[headers.machine];
  if (!architecture) return 'only x86-64 and arm64 code can be shown';
  const address = start - shift;
  const segment = headers
    .segments()
    .find(
      (each) => each.type === SegmentType.load && address >= each.address && address < each.address + each.fileSize,
    );
  if (!segment) return `${file.path} does not hold its code`;
  // A symbol without a size extends to the next symbol, which may be beyond the segment.
  const size = Math.min(end - start, segment.address + segment.fileSize - address);
  if (size > LARGEST_FUNCTION) return `its code has ${size} bytes, and the limit is ${LARGEST_FUNCTION}`;
  const bytes = file.read(segment.offset + address - segment.address, size);
  return bytes ? { bytes, architecture, builtAt: fstatSync(file.fd).mtimeMs } : `${file.path} is cut short`;
}

/** Each method gives the code, or a phrase that says why there is none. */
export class CodeReader {
  private kallsyms: Kallsyms | undefined;

  constructor(private readonly kernel: Kernel) {}

  read(binary: Binary, symbol: NamedSymbol): MachineCode | string {
    if (binary === this.kernel) return this.ofKernel(symbol);
    if (binary instanceof KernelModule) return this.ofModule(binary, symbol);
    if (binary.kind === 'kernel') return 'the kernel generated its code, which a recording does not hold';
    const file = binary.elf();
    return file ? codeIn(file, symbol) : `only the debug file of ${binary.name} was found, and that holds no code`;
  }

  private ofKernel(symbol: NamedSymbol): MachineCode | string {
    const linked = this.kernel.linkedFile();
    if (linked?.elf.has('.text')) return codeIn(linked.elf.file, symbol, linked.shift);
    const found = this.inRunningKernel(symbol, () => undefined);
    return typeof found === 'string'
      ? `there is no vmlinux of the recorded kernel (give --vmlinux), and ${found}`
      : found;
  }

  /** A module's file is not relocated, so its addresses are blank. Only the loaded code can be shown. */
  private ofModule({ shortName, buildId }: KernelModule, symbol: NamedSymbol): MachineCode | string {
    const found = this.inRunningKernel(symbol, (shift, kallsyms) => {
      const sameBuild = buildId === undefined || sameBuildId(buildId, moduleBuildId(shortName.slice(1, -1)));
      const listed = kallsyms.table.find(symbol.start);
      const samePlace = shift === 0 && listed?.start === symbol.start && listed.name.endsWith(`\t${shortName}`);
      return sameBuild && samePlace ? undefined : `${shortName} is no longer loaded as it was`;
    });
    return typeof found === 'string' ? `a module's code is read from ${KCORE}, and ${found}` : found;
  }

  private inRunningKernel(
    symbol: NamedSymbol,
    objection: (shift: number, kallsyms: Kallsyms) => string | undefined,
  ): MachineCode | string {
    const { buildId, anchor } = this.kernel.recorded;
    if (!buildId) return 'the recording has no build id to tell whether its kernel is the running one';
    if (!this.kernel.isRunning) return 'the recorded kernel is not the running one';
    const kcore = RegularFile.open(KCORE, { fromKernel: true });
    if (!kcore) return `${KCORE} cannot be read: it needs root, CONFIG_PROC_KCORE and no lockdown`;
    try {
      const kallsyms = (this.kallsyms ??= Kallsyms.read([RUNNING_KALLSYMS]));
      const running = anchor && kallsyms?.addressOf(anchor.name);
      if (!anchor || !kallsyms || !running) return 'kernel addresses are hidden (kernel.kptr_restrict)';
      // The kernel is at a different address after each boot.
      const shift = anchor.address - running;
      return objection(shift, kallsyms) ?? codeIn(kcore, symbol, shift);
    } finally {
      kcore.close();
    }
  }
}
