// Opens one counter per CPU, and keeps them in a BPF map. The kernel frees both when the map's last user exits.
import { createHash } from 'node:crypto';
import { describeErrno, invalidArgument, PerfError } from '../../base/errors';
import { EventOpener, meansUnsupported } from '../../events/open';
import type { EventSpec } from '../../events/spec';
import type { BpfObjects } from '../../native/bpf';
import { descriptors as descriptorSeam } from '../../native/descriptors';
import { encodeAttr, type EventAttr, EventType } from '../../system/attr';
import { diagnosedError, explain } from '../../system/diagnosis';
import { Errno } from '../../system/errno';
import { MapType, must, uint32 } from './objects';

/** BPF_F_PRESERVE_ELEMS: the counters stay when the process that opened them ends. */
const KEEPS_ENTRIES = 1 << 11;
/**
 * The pinned map's key is a digest of the event, and its value the id of the map with that event's counters. A map with
 * other sizes is in another format.
 */
const PINNED = { type: MapType.lruHash, keySize: 32, valueSize: 4, entries: 4096 };
const FORMAT_VERSION = 1;

const attrOf = ({ attr }: EventSpec): EventAttr => ({
  ...attr,
  disabled: false,
  inherit: false,
  enableOnExec: false,
  samplePeriod: attr.type === EventType.breakpoint ? 1n : 0n,
});

/** Gives the map, or the reason that this machine lacks the event. */
export function openCpuCounters(bpf: BpfObjects, spec: EventSpec, cpus: readonly number[]): number | string {
  const size = Math.max(...cpus) + 1;
  const map = must<number>('make a BPF map', bpf.createMap(MapType.perfEventArray, 4, 4, size, KEEPS_ENTRIES));
  // Never fall back on user-only counting: other sessions will share these counters and expect the same attr.
  const opener = new EventOpener({ ...spec, explicitPrivilege: true }, attrOf(spec));
  const descriptors = descriptorSeam.create();
  try {
    for (const cpu of cpus) {
      const place = { pid: -1, cpu };
      const fd = opener.open(descriptors, place);
      if (fd < 0 && meansUnsupported(-fd)) return explain(opener.diagnose(-fd, place));
      if (fd < 0) throw diagnosedError(`count ${spec.name}`, opener.diagnose(-fd, place), -fd);
      const errno = spec.filter === undefined ? 0 : -descriptors.setFilter(fd, spec.filter);
      if (errno > 0) {
        const message = `the kernel refuses the filter '${String(spec.filter)}' for ${spec.name}: ${describeErrno(errno)}`;
        throw new PerfError('ERR_EVENT_FILTER', message, { errno });
      }
      must(`hand ${spec.name} to BPF`, bpf.update(map, uint32(cpu), uint32(fd)));
    }
    return map;
  } finally {
    descriptors.closeAll();
  }
}

function openPinned(bpf: BpfObjects, path: string): number {
  const hint = 'It must be in a BPF file system that you may write to: `sudo mount -t bpf bpf /sys/fs/bpf`.';
  const { type, keySize, valueSize, entries } = PINNED;
  let map = bpf.openMap(path);
  if (map < 0) {
    const made = must<number>('make a BPF map', bpf.createMap(type, keySize, valueSize, entries, 0));
    if (map === -Errno.ENOENT) map = bpf.pin(made, path);
    // Another session may have pinned its map first, so open whichever is there now.
    if (map === 0 || map === -Errno.EEXIST) map = bpf.openMap(path);
  }
  const found = bpf.describeMap(must(`share counters through ${path}`, map, hint));
  if (found.isOurs && found.type === type && found.keySize === keySize && found.valueSize === valueSize) return map;
  throw invalidArgument(
    `${path} is not perf-node's map of shared counters`,
    "Name another path. perf's map has another format, so the two tools share no counters.",
  );
}

/** Like `openCpuCounters`, but reuses another session's counters if the map pinned at `path` lists them. */
export function shareCpuCounters(
  bpf: BpfObjects,
  spec: EventSpec,
  cpus: readonly number[],
  path: string,
): number | string {
  const pinned = openPinned(bpf, path);
  const details = JSON.stringify([FORMAT_VERSION, cpus, spec.filter]);
  const key = createHash('sha256')
    .update(details)
    .update(encodeAttr(attrOf(spec)))
    .digest();
  const listed = bpf.lookup(pinned, key);
  // The entry may be stale. Its id then opens nothing, because the kernel reuses ids only after two billion.
  const theirs = typeof listed === 'number' ? listed : bpf.openMap(listed.readUInt32LE());
  if (theirs !== -Errno.ENOENT) return must<number>(`join the shared counters of ${spec.name}`, theirs);
  const map = openCpuCounters(bpf, spec, cpus);
  if (typeof map === 'number') must(`write to ${path}`, bpf.update(pinned, key, uint32(bpf.describeMap(map).id)));
  return map;
}
