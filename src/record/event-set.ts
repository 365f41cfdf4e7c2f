import { readSync } from 'node:fs';
import { describeErrno, PerfError } from '../base/errors';
import { userOnlyName } from '../events/names';
import { type EventOpener, MAX_GROUP_ATTEMPTS, mayBeGroupRace, type Place } from '../events/open';
import type { EventSpec } from '../events/spec';
import { descriptors } from '../native/descriptors';
import type { Drain } from '../native/ring';
import type { IdPlace } from '../perfdata/write/records';
import { openerFor } from '../uprobe/event-opener';
import { ReadFormat, SampleType } from '../system/attr';
import { openCgroup } from '../system/cgroups';
import { onlineCpus } from '../system/cpus';
import { Errno } from '../system/errno';
import { type AttrContext, hasField, samplingAttr, stackCopyUse, trackerAttr, withTracking } from './attrs';
import type { RecordedEvent } from './extension';
import type { SelectedGroup } from './selection';

interface Descriptor extends Place {
  fd: number;
  id: bigint;
}

interface Member {
  group: SelectedGroup;
  opener: EventOpener;
  leads: boolean;
  descriptors: Descriptor[];
}

/** The kernel refused an event. Finding out why needs free descriptors, so that is done once the set is closed. */
export class OpenFailure extends Error {
  constructor(
    readonly errno: number,
    readonly member: Pick<Member, 'group' | 'opener' | 'leads'>,
    readonly place: Place,
    readonly descriptorsNeeded: number,
  ) {
    super(describeErrno(errno));
  }
}

/** An event as the header of a file needs it. */
export interface OpenEvent extends RecordedEvent {
  spec: EventSpec;
  group: SelectedGroup;
}

/** The descriptors of one recording: one for each event, thread and CPU. */
export class EventSet {
  private readonly set = descriptors.create();
  private readonly members: Member[];
  /** The descriptor that each ring is mapped on, by CPU, or by thread where CPUs are not told apart. */
  private readonly rings = new Map<number, { fd: number; index: number }>();
  readonly hasTracker: boolean;

  constructor(
    private readonly groups: readonly SelectedGroup[],
    private readonly context: AttrContext,
  ) {
    const tracking = (groups.find(({ tracker }) => tracker) ?? groups[0])?.members[0];
    this.hasTracker = groups.some(({ tracker }) => tracker);
    this.members = groups.flatMap((group) =>
      group.members.map((spec, index) => {
        let attr = samplingAttr(spec, group, context);
        if (group.tracker) attr = trackerAttr(attr, context);
        if (spec === tracking) attr = withTracking(attr, context.plan);
        return { group, opener: openerFor(spec, attr), leads: index === 0, descriptors: [] };
      }),
    );
  }

  get events(): OpenEvent[] {
    return this.members.map(({ group, opener: { spec, attr, fellBackToUser }, descriptors: open }) => ({
      spec,
      group,
      attr,
      name: fellBackToUser ? userOnlyName(spec) : spec.name,
      ids: open.map(({ id }) => id),
      stackCopy: hasField(attr, SampleType.stackUser) ? stackCopyUse(spec, this.context.plan) : 'none',
    }));
  }

  get fellBackToUser(): boolean {
    return this.members.some(({ opener }) => opener.fellBackToUser);
  }

  get ringCount(): number {
    return this.rings.size;
  }

  get idPlaces(): IdPlace[] {
    return this.all().map((open) => ({
      id: open.id,
      ring: this.ringOf(open)?.index ?? 0,
      cpu: open.cpu,
      tid: open.pid,
    }));
  }

  /** A thread that has exited is left out, unless all have. Throws an OpenFailure. */
  open(threads: readonly number[]): void {
    for (const group of this.groups) {
      const members = this.members.filter((member) => member.group === group);
      const cgroup = group.cgroup === undefined ? undefined : openCgroup(group.cgroup);
      try {
        const places = this.placesOf(group, threads).map((place) => ({ ...place, cgroupFd: cgroup?.fd }));
        const failures = places.flatMap((place) => {
          const failure = this.openGroup(members, place, places.length * this.members.length);
          if (failure && failure.errno !== Errno.ESRCH) throw failure;
          return failure ?? [];
        });
        if (failures[0] && failures.length === places.length) throw failures[0];
      } finally {
        cgroup?.close();
      }
    }
  }

  /** Gives 0, or the errno of the ring that could not be mapped. */
  mapRings(drain: Drain, pages: number): number {
    for (const open of this.all()) {
      const ring = this.ringOf(open);
      const thread = this.context.plan.ringThreads.findIndex(({ reads }) => reads.includes(open.cpu));
      const result = ring
        ? drain.redirect(this.set, open.fd, ring.fd, thread)
        : drain.map(this.set, open.fd, pages, thread);
      if (result < 0) return -result;
      if (!ring) this.rings.set(open.cpu < 0 ? open.pid : open.cpu, { fd: open.fd, index: this.rings.size });
    }
    return 0;
  }

  /** Enables or disables the chosen events. Only leaders are switched, as the other members of a group follow them. */
  switchTo(enabled: boolean, isChosen: (event: OpenEvent) => boolean = () => true): void {
    const chosen = this.events.map(isChosen);
    for (const { leads, descriptors: open } of this.members.filter((_, index) => chosen[index])) {
      if (leads) for (const { fd } of open) this.set[enabled ? 'enable' : 'disable'](fd);
    }
  }

  /** What each event has lost so far, or 0 on a kernel that does not say. */
  readLost(): number[] {
    return this.members.map(({ opener, group, descriptors: open }) => {
      const format = opener.attr.readFormat ?? 0n;
      if (!(format & ReadFormat.lost)) return 0;
      // Each event has its value, id and losses. A group puts its size first. Any times follow the first word.
      const grouped = (format & ReadFormat.group) !== 0n;
      const times = format & ReadFormat.timeEnabled ? 2 : 0;
      const words = new BigUint64Array(times + (grouped ? 1 + 3 * group.members.length : 3));
      const at = times + (grouped ? 3 + 3 * group.members.indexOf(opener.spec) : 2);
      return open.reduce((lost, { fd }) => lost + (readSync(fd, words) > at * 8 ? Number(words[at]) : 0), 0);
    });
  }

  close(): void {
    this.set.closeAll();
    for (const member of this.members) member.descriptors = [];
  }

  private all(): Descriptor[] {
    return this.members.flatMap((member) => member.descriptors);
  }

  private ringOf({ pid, cpu }: Place): { fd: number; index: number } | undefined {
    return this.rings.get(cpu < 0 ? pid : cpu);
  }

  private placesOf({ members, tracker }: SelectedGroup, threads: readonly number[]): Place[] {
    const { cpus } = this.context.target;
    const allowed = (cpu: number): boolean => cpu < 0 || members.every((spec) => spec.cpus?.includes(cpu) ?? true);
    const chosen = (tracker && cpus[0] !== -1 ? onlineCpus() : cpus).filter(allowed);
    return threads.flatMap((pid) => chosen.map((cpu) => ({ pid, cpu })));
  }

  private openGroup(members: readonly Member[], place: Place, needed: number, attempt = 1): OpenFailure | undefined {
    let leader = -1;
    for (const [index, member] of members.entries()) {
      const fd = member.opener.open(this.set, place, leader);
      if (fd < 0) {
        for (const open of members.slice(0, index).flatMap(({ descriptors: all }) => all.splice(-1)))
          this.set.close(open.fd);
        const retries = !member.leads && mayBeGroupRace(-fd, member.opener.attr, place) && attempt < MAX_GROUP_ATTEMPTS;
        return retries
          ? this.openGroup(members, place, needed, attempt + 1)
          : new OpenFailure(-fd, member, place, needed);
      }
      if (member.leads) leader = fd;
      member.descriptors.push({ ...place, fd, id: this.set.id(fd) });
      const { filter, name } = member.opener.spec;
      const errno = filter === undefined ? 0 : -this.set.setFilter(fd, filter);
      if (errno !== 0) {
        throw new PerfError('ERR_EVENT_FILTER', `the kernel refuses the filter '${String(filter)}' for ${name}`, {
          errno,
          hint: `See the fields with \`perf-node list --details ${name}\`.`,
        });
      }
    }
    return undefined;
  }
}
