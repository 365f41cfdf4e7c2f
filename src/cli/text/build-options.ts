// perf's optional features, under the names and macros that scripts search its output for.
import { PerfError } from '../../base/errors';
import { createBpfObjects } from '../../native/bpf';
import { requireCapstone } from '../../native/capstone';
import { libdwArea } from '../../native/libdw';
import { libpfm } from '../../native/pfm';
import { requireZstd } from '../../native/zstd';

function loads(load: () => unknown): boolean {
  try {
    return !(load() instanceof PerfError);
  } catch (error) {
    if (error instanceof PerfError) return false;
    throw error;
  }
}

/** A feature is on if perf-node offers it on this machine, even if through another library than perf's. */
function features(): [name: string, macro: string, on: boolean][] {
  const libdw = loads(() => libdwArea('names'));
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  return [
    ['dwarf', 'DWARF_SUPPORT', libdw],
    ['dwarf_getlocations', 'DWARF_GETLOCATIONS_SUPPORT', libdw],
    ['glibc', 'GLIBC_SUPPORT', header.glibcVersionRuntime !== undefined],
    ['syscall_table', 'SYSCALL_TABLE_SUPPORT', true],
    ['libbfd', 'LIBBFD_SUPPORT', false],
    ['debuginfod', 'DEBUGINFOD_SUPPORT', true],
    ['libelf', 'LIBELF_SUPPORT', libdw],
    ['libnuma', 'LIBNUMA_SUPPORT', false],
    ['numa_num_possible_cpus', 'LIBNUMA_SUPPORT', false],
    ['libperl', 'LIBPERL_SUPPORT', false],
    ['libpython', 'LIBPYTHON_SUPPORT', false],
    ['libslang', 'SLANG_SUPPORT', true],
    ['libcrypto', 'LIBCRYPTO_SUPPORT', false],
    ['libunwind', 'LIBUNWIND_SUPPORT', false],
    ['libdw-dwarf-unwind', 'DWARF_SUPPORT', libdw],
    ['zlib', 'ZLIB_SUPPORT', false],
    ['lzma', 'LZMA_SUPPORT', false],
    ['get_cpuid', 'AUXTRACE_SUPPORT', false],
    ['bpf', 'LIBBPF_SUPPORT', loads(createBpfObjects)],
    ['aio', 'AIO_SUPPORT', false],
    ['zstd', 'ZSTD_SUPPORT', loads(requireZstd)],
    ['libpfm4', 'LIBPFM', loads(() => libpfm.find())],
    ['libtraceevent', 'LIBTRACEEVENT', true],
    ['libcapstone', 'LIBCAPSTONE_SUPPORT', loads(requireCapstone)],
  ];
}

export function buildOptionsText(): string {
  return features()
    .map(([name, macro, on]) => `${name.padStart(22)}: [ ${on ? 'on ' : 'OFF'} ]  # HAVE_${macro}\n`)
    .join('');
}
