// The ids by which tables name processors: "GenuineIntel-6-8F-8" on x86, and the MIDR register in hex on Arm.
import { closeSync, openSync, readSync } from 'node:fs';
import { readKernelFile, sysfsPath } from '../../system/files';

const MIDR_VERSION = 0xf0000fn;
/** Enough for the first CPU's id. Reading the whole file is slow on a machine with hundreds of CPUs. */
const CPUINFO_BYTES = 512;

const isMidr = (id: string): boolean => /^0x[\da-f]+$/i.test(id);

/** The folder of pmu-events/arch that has the tables for an id. */
export const architectureOf = (id: string): string => (isMidr(id) ? 'arm64' : 'x86');

function startOfCpuinfo(): string {
  let fd: number | undefined;
  try {
    fd = openSync('/proc/cpuinfo', 'r');
    const bytes = Buffer.alloc(CPUINFO_BYTES);
    return bytes.toString('latin1', 0, readSync(fd, bytes));
  } catch {
    return '';
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function x86Id(): string | undefined {
  const text = startOfCpuinfo();
  const [vendor, family, model, stepping] = ['vendor_id', 'cpu family', 'model', 'stepping'].map(
    (name) => new RegExp(`^${name}\\s*: *(\\w+)`, 'm').exec(text)?.[1],
  );
  const hex = (number: string | undefined): string => (Number(number) || 0).toString(16).toUpperCase();
  return vendor && family && `${vendor}-${family}-${hex(model)}-${hex(stepping)}`;
}

/** As in perf, PERF_CPUID stands in for the id of every CPU. */
export function cpuIdOf(cpu = 0): string | undefined {
  const { PERF_CPUID: chosen } = process.env;
  if (chosen) return chosen;
  return readKernelFile(sysfsPath(`devices/system/cpu/cpu${cpu}/regs/identification/midr_el1`)) ?? x86Id();
}

/** Whether all of the text matches a POSIX regular expression. One that does not parse matches nothing. */
export function matchesWhole(pattern: string, text: string): boolean {
  try {
    const source = pattern.replaceAll('[:xdigit:]', '0-9A-Fa-f').replaceAll('[:digit:]', '0-9');
    return new RegExp(`^(?:${source})$`).test(text);
  } catch {
    return false;
  }
}

/** An Arm pattern covers its revision and later ones. An x86 pattern without a stepping covers every stepping. */
export function coversCpu(pattern: string, id: string): boolean {
  if (isMidr(id)) {
    if (!isMidr(pattern)) return false;
    const [oldest, actual] = [BigInt(pattern), BigInt(id)];
    return (oldest & ~MIDR_VERSION) === (actual & ~MIDR_VERSION) && (actual & MIDR_VERSION) >= (oldest & MIDR_VERSION);
  }
  return matchesWhole(pattern, id) || matchesWhole(pattern, id.split('-', 3).join('-'));
}
