import { hostname } from 'node:os';
import { callchainPositions } from '../perfdata/callchain';
import type { Cursor } from '../perfdata/cursor';
import type { BuildIdEntry } from '../perfdata/features/types';
import { CpuMode, Misc, RecordType } from '../perfdata/format';
import type { Recording } from '../perfdata/recording';
import type { SampleView } from '../perfdata/sample-view';
import { joinAddress } from '../symbols/address';
import type { Binary } from '../symbols/binary';
import { isRunningKernel, KernelModule } from '../symbols/kernel';
import { RecordedMachine } from '../symbols/recorded-machine';
import { UserBinary } from '../symbols/user-binary';
import { SampleType } from '../system/attr';
import { kernelBuildId, moduleBuildId } from '../system/build-id';

const MAPPING_TYPES = new Set<number>([RecordType.MMAP, RecordType.MMAP2, RecordType.COMM, RecordType.FORK]);
const HOST = -1;

/** Follows the records, and finds the build id of each binary that is mapped, or that a sample passes through. */
export class BuildIdFinder {
  readonly found: BuildIdEntry[] = [];
  readonly warnings = new Set<string>();
  /** The order in which `take` needs the records. */
  readonly order: 'time' | 'file';
  private readonly machine: RecordedMachine;
  private readonly seen = new Set<Binary>();
  private readonly wantsAll: boolean;

  constructor(
    private readonly recording: Recording,
    wanted: 'sampled' | 'all',
    private readonly known: ReadonlyMap<string, string>,
  ) {
    this.machine = new RecordedMachine(recording.features, {});
    // With stack copies, unwinding may reach any binary, so all build ids are needed.
    this.wantsAll = wanted === 'all' || recording.events.some(({ layout }) => layout.sampleType & SampleType.stackUser);
    this.order = this.wantsAll ? 'file' : 'time';
  }

  take(cursor: Cursor): void {
    const record = MAPPING_TYPES.has(cursor.type) && cursor.decode();
    const mapped = record ? this.machine.apply(record) : undefined;
    if (this.wantsAll) {
      if (record && !(record.misc & Misc.mmapData)) this.note(mapped);
    } else if (cursor.type === RecordType.SAMPLE) {
      const sample = cursor.sample();
      if (sample) this.noteSample(sample);
    }
  }

  close(): void {
    this.machine.binaries.close();
  }

  private noteSample(sample: SampleView): void {
    const { kernelSpace } = this.machine;
    const { space } = this.machine.thread(sample.pid, sample.tid).process;
    const inKernel = (sample.misc & Misc.cpuModeMask) === CpuMode.kernel;
    this.note((inKernel ? kernelSpace : space).find(joinAddress(sample.ipHi, sample.ipLo))?.binary);
    for (const at of callchainPositions(sample)) {
      const address = joinAddress(sample.hi(at), sample.lo(at));
      const mapping = (address < 0 ? kernelSpace : space).find(address);
      if (!mapping?.data) this.note(mapping?.binary);
    }
  }

  private note(binary: Binary | undefined): void {
    if (!binary || this.seen.has(binary)) return;
    this.seen.add(binary);
    if (binary.anonymous) return;
    const { name: path, kind } = binary;
    const recorded = binary === this.machine.kernel ? this.machine.kernel.recorded.buildId : binary.buildId;
    const buildId = this.known.get(path) ?? recorded ?? this.readId(binary);
    const cpuMode = kind === 'kernel' ? CpuMode.kernel : CpuMode.user;
    if (buildId) this.found.push({ buildId, path, pid: HOST, cpuMode });
  }

  private readId(binary: Binary): string | undefined {
    const { name } = binary;
    const recordedOn = this.recording.features.hostname ?? hostname();
    if (recordedOn !== hostname()) {
      this.warnings.add(`the recording is from ${recordedOn}, but new build ids are those of this machine's files`);
    }
    if (binary instanceof UserBinary) {
      // Pages such as [vsyscall] and [uprobes] are no ELF files.
      if (!name.startsWith('/') && name !== '[vdso]') return undefined;
      const buildId = binary.load()?.files.main.buildId;
      if (binary.problem) this.warnings.add(`no build id for ${name}: ${binary.problem}`);
      binary.close();
      return buildId;
    }
    if (isRunningKernel(this.machine.kernel.recorded)) {
      return binary instanceof KernelModule ? moduleBuildId(binary.shortName.slice(1, -1)) : kernelBuildId();
    }
    this.warnings.add('no build id for the kernel: the recorded one is not running');
    return undefined;
  }
}
