import type { BuildIdEntry } from '../perfdata/features/types';
import { CpuMode, Misc, RecordType } from '../perfdata/format';
import type { Recording } from '../perfdata/recording';
import { KERNEL_NAME } from '../symbols/cache-layout';
import { sameBuildId } from '../system/build-id';
import { joinAddress } from './address';
import type { Binary } from './binary';
import { Kernel } from './kernel';
import { RecordedMachine } from './recorded-machine';

/** The id is empty where the recording does not have it. */
export type ListedBinary = Pick<BuildIdEntry, 'buildId' | 'path'>;

const MAPPING_TYPES = new Set<number>([RecordType.MMAP, RecordType.MMAP2, RecordType.COMM, RecordType.FORK]);

function distinct(binaries: readonly ListedBinary[]): ListedBinary[] {
  return [...new Map(binaries.map((binary) => [`${binary.buildId} ${binary.path}`, binary])).values()];
}

/** The binaries that a sample's own address lies in, in the order of their mapping. None of them is opened. */
async function sampledBinaries(recording: Recording): Promise<ListedBinary[]> {
  const machine = new RecordedMachine(recording.features, {});
  const hit = new Set<Binary | undefined>();
  for await (const cursor of recording.scan()) {
    while (cursor.next()) {
      const record = MAPPING_TYPES.has(cursor.type) && cursor.decode();
      if (record) machine.apply(record);
      const sample = cursor.type === RecordType.SAMPLE && cursor.sample();
      if (!sample) continue;
      const inKernel = (sample.misc & Misc.cpuModeMask) === CpuMode.kernel;
      const space = inKernel ? machine.kernelSpace : machine.thread(sample.pid, sample.tid).process.space;
      hit.add(space.find(joinAddress(sample.ipHi | 0, sample.ipLo | 0))?.binary);
    }
  }
  return [...hit]
    .filter((binary): binary is Binary => binary?.anonymous === false)
    .sort((a, b) => a.id - b.id)
    .map((binary) => ({
      buildId: (binary instanceof Kernel ? binary.recorded.buildId : binary.buildId) ?? '',
      path: binary.name,
    }));
}

/** The recording's list of build ids. Without one, or if `onlySampled`, the binaries that have samples. */
export async function listBuildIds(recording: Recording, onlySampled: boolean): Promise<ListedBinary[]> {
  const { features, header } = recording;
  // A pipe's list comes among its records.
  const needsScan = onlySampled || header.mode === 'pipe' || !features.buildIds;
  const sampled = needsScan ? await sampledBinaries(recording) : [];
  const listed = distinct(features.buildIds ?? []);
  // A hardware trace may have hit any of them.
  if (features.buildIds && (!onlySampled || features.auxtraceIndex)) return listed;

  const sampledPaths = new Set(sampled.map(({ path }) => path));
  const kernelId = sampled.find(({ path }) => path === KERNEL_NAME)?.buildId;
  // The list may have the kernel under the path of its image.
  const isKernel = ({ buildId }: ListedBinary): boolean => Boolean(kernelId && sameBuildId(kernelId, buildId));
  const known = listed.filter((entry) => sampledPaths.has(entry.path) || isKernel(entry));
  const knownPaths = new Set(known.map((entry) => (isKernel(entry) ? KERNEL_NAME : entry.path)));
  return [...known, ...distinct(sampled).filter(({ path }) => !knownPaths.has(path))];
}
