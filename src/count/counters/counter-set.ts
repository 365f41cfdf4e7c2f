import { describeErrno, PerfError } from '../../base/errors';
import { type EventOpener, MAX_GROUP_ATTEMPTS, mayBeGroupRace, meansUnsupported, type Place } from '../../events/open';
import { type EventGroup, type EventSpec, isTracing, type ToolEvent } from '../../events/spec';
import { TOOL_EVENTS } from '../../events/symbols';
import { weakParts } from '../../events/topdown';
import { type Channel, type CounterReader, createReader } from '../../native/counters';
import { type Descriptors, descriptors as descriptorSeam } from '../../native/descriptors';
import { openerFor } from '../../uprobe/event-opener';
import { type EventAttr, ReadFormat } from '../../system/attr';
import { diagnosedError, explain, GROUP_TOO_LARGE } from '../../system/diagnosis';
import { Errno } from '../../system/errno';
import { type CountedEvent, isSoftware } from './counted-event';
import { ENABLED, HEADER_WORDS, Snapshot } from './snapshot';

/** Where and how a set of events is to count. */
export interface Placement {
  /** Where a group led by this event counts, or the reason that it cannot. */
  placesFor(leader: EventSpec): readonly Place[] | string;
  /** Fields that override the event's own attr. */
  attrFor(spec: EventSpec): Partial<EventAttr>;
  /** The target is a command that is paused before exec. */
  awaitsExec?: boolean;
  /** Read each group with one call. Otherwise each event is read alone, which works whatever children inherit. */
  readGroups?: boolean;
  /** Whether a group, read at once, may be read with no system call. */
  inUserSpace?(members: readonly EventSpec[]): boolean;
  /** Whose user and system time the tool events report. If absent, the caller must fill in their words. */
  clocks?: 'thread' | 'process';
  /** May count an ungrouped event in another way, such as BPF. Returns undefined to have it opened normally. */
  openIndirectly?(event: CountedEvent, places: readonly Place[]): IndirectCounter | undefined;
}

/** Counts an event through something other than descriptors of the set. */
export interface IndirectCounter {
  turn(on: boolean): void;
  /** Fills the words of the event's cells, each laid out as a lone event. */
  read(words: BigUint64Array): void;
  close(): void;
}

/** A group in one of its places. */
export interface OpenGroup {
  place: Place;
  events: readonly CountedEvent[];
}

const TIMES = ReadFormat.timeEnabled | ReadFormat.timeRunning;

/** Events opened in all their places, switched off at first. */
export class CounterSet {
  /** In the order written. */
  readonly events: CountedEvent[] = [];
  /** What the reader last saw. */
  readonly now: Snapshot;
  readonly reader: CounterReader;
  /** The indexes of the tool events' words, as in a group: enabled, running, then TOOL_EVENTS. Empty if unused. */
  toolWords: readonly number[] = [];
  private readonly descriptors = descriptorSeam.create();
  private readonly channels: Channel[] = [];
  private readonly leaders: ({ fd: number } & OpenGroup)[] = [];
  private readonly indirect: ({ counter: IndirectCounter } & OpenGroup)[] = [];
  private wordCount = 0;

  constructor(
    private readonly groups: readonly EventGroup[],
    private readonly placement: Placement,
  ) {
    try {
      for (const group of groups) this.addGroup(group);
      this.events.sort((a, b) => a.spec.origin - b.spec.origin);
      this.now = new Snapshot(this.wordCount);
      const reader = createReader(this.descriptors, this.now.words, this.channels);
      const read = (): void => {
        reader.read();
        for (const { counter } of this.indirect) counter.read(this.now.words);
      };
      this.reader = this.indirect.length === 0 ? reader : { ...reader, read };
    } catch (error) {
      this.closeIndirect();
      this.descriptors.closeAll();
      throw error;
    }
  }

  enable(where: (group: OpenGroup) => boolean = () => true): void {
    for (const group of this.leaders) if (where(group)) this.descriptors.enable(group.fd);
    for (const group of this.indirect) if (where(group)) group.counter.turn(true);
  }

  disable(where: (group: OpenGroup) => boolean = () => true): void {
    for (const group of this.leaders) if (where(group)) this.descriptors.disable(group.fd);
    for (const group of this.indirect) if (where(group)) group.counter.turn(false);
  }

  /** True if there are no indirect counters, so that `sources` covers every event. */
  get isDirect(): boolean {
    return this.indirect.length === 0;
  }

  /** What a reader on another thread needs. */
  sources(): [Descriptors, readonly Channel[]] {
    return [this.descriptors, this.channels];
  }

  close(): void {
    this.reader.close();
    this.closeIndirect();
    this.descriptors.closeAll();
  }

  /** Like `close`, but keeps the slow closing of tracepoints off the event loop. */
  async closeAsync(): Promise<void> {
    this.reader.close();
    this.closeIndirect();
    if (!this.events.some(({ spec }) => isTracing(spec))) this.descriptors.closeAll();
    else
      await new Promise<void>((resolve) => {
        this.descriptors.closeAllLater(resolve);
      });
  }

  private closeIndirect(): void {
    for (const { counter } of this.indirect.splice(0)) counter.close();
  }

  private addIndirect(event: CountedEvent, places: readonly Place[]): boolean {
    const [place] = places;
    const counter = place && this.placement.openIndirectly?.(event, places);
    if (!counter) return false;
    this.indirect.push({ counter, place, events: [event] });
    for (const { pid, cpu } of event.problem ? [] : places) {
      const at = this.reserve(HEADER_WORDS);
      event.cells.push({ pid, cpu, timesAt: at, valueAt: at });
    }
    return true;
  }

  private addGroup({ members, weak }: EventGroup): void {
    const needsNoPmu = members.every(isSoftware);
    const events = members.map((spec): CountedEvent => ({
      spec,
      attr: spec.attr,
      fellBackToUser: false,
      needsNoPmu,
      cells: [],
    }));
    this.events.push(...events);
    for (const event of events) if (event.spec.tool) this.addTool(event, event.spec.tool);
    const counters = events.filter(({ spec }) => !spec.tool);
    if (this.openGroup(counters)) return;
    const tooLarge = weak
      ? weakParts(counters, ({ spec }) => spec).filter((part) => !this.openGroup(part))
      : [counters];
    for (const event of tooLarge.flat()) event.problem ??= { status: 'not-counted', reason: explain(GROUP_TOO_LARGE) };
  }

  private addTool(event: CountedEvent, tool: ToolEvent): void {
    if (this.toolWords.length === 0) {
      const size = HEADER_WORDS + TOOL_EVENTS.length;
      const at = this.reserve(size);
      this.toolWords = Array.from({ length: size - ENABLED }, (_, index) => at + ENABLED + index);
      if (this.placement.clocks) this.channels.push({ kind: `${this.placement.clocks}-clocks`, at });
    }
    const timesAt = (this.toolWords[0] ?? 0) - ENABLED;
    event.cells.push({ pid: 0, cpu: -1, timesAt, valueAt: timesAt + HEADER_WORDS + TOOL_EVENTS.indexOf(tool) });
  }

  /** False when the members do not fit together. */
  private openGroup(members: readonly CountedEvent[]): boolean {
    const leader = members.find(({ spec }) => spec.cpus) ?? members[0];
    const places = leader ? this.placement.placesFor(leader.spec) : [];
    if (typeof places === 'string') {
      for (const event of members) event.problem = { status: 'not-supported', reason: places };
      return true;
    }
    if (leader && members.length === 1 && this.addIndirect(leader, places)) return true;
    const openers = new Map<CountedEvent, EventOpener>();
    return places.every((place) => this.openAt(place, members, openers));
  }

  private openAt(
    place: Place,
    members: readonly CountedEvent[],
    openers: Map<CountedEvent, EventOpener>,
    attempt = 1,
  ): boolean {
    const isFirstPlace = members.every(({ cells }) => cells.length === 0);
    const opened: CountedEvent[] = [];
    const fds: number[] = [];
    for (const event of members.filter(({ problem }) => !problem)) {
      const opener = openers.get(event) ?? this.openerFor(event.spec, fds.length === 0);
      const result = opener.open(this.descriptors, place, fds[0]);
      event.attr = opener.attr;
      event.fellBackToUser = opener.fellBackToUser;
      if (result >= 0) {
        this.applyFilter(event.spec, result);
        if (isFirstPlace) openers.set(event, opener);
        opened.push(event);
        fds.push(result);
        continue;
      }
      const errno = -result;
      if (fds.length > 0 && mayBeGroupRace(errno, opener.attr, place) && attempt < MAX_GROUP_ATTEMPTS) {
        for (const fd of fds) this.descriptors.close(fd);
        if (isFirstPlace) openers.clear();
        return this.openAt(place, members, openers, attempt + 1);
      }
      const threadHasGone = errno === Errno.ESRCH;
      const isUnsupported = isFirstPlace && meansUnsupported(errno);
      if (!threadHasGone && !isUnsupported) throw this.failure(opener, errno, place);
      const diagnosis = threadHasGone ? undefined : opener.diagnose(errno, place, { inGroup: fds.length > 0 });
      if (diagnosis && diagnosis !== GROUP_TOO_LARGE) {
        event.problem = { status: 'not-supported', reason: explain(diagnosis) };
        continue;
      }
      for (const fd of fds) this.descriptors.close(fd);
      return threadHasGone;
    }
    this.addChannels(place, opened, fds);
    return true;
  }

  private openerFor(spec: EventSpec, isLeader: boolean): EventOpener {
    const attr = { ...spec.attr, ...this.placement.attrFor(spec) };
    attr.readFormat = this.placement.readGroups ? TIMES | ReadFormat.group : TIMES;
    // Only the leader is disabled, so that the whole group starts and stops with it at the same instant.
    attr.disabled = isLeader;
    // With enableOnExec the kernel inserts a uprobe's breakpoint only at exec, so set it only if an exec will come.
    const isUprobe = Boolean(spec.uprobe ?? spec.isDefinedUprobe);
    attr.enableOnExec &&= isLeader && (!isUprobe || this.placement.awaitsExec);
    return openerFor(spec, attr);
  }

  private applyFilter({ name, filter }: EventSpec, fd: number): void {
    const errno = filter === undefined ? 0 : -this.descriptors.setFilter(fd, filter);
    if (errno === 0) return;
    const message = `the kernel refuses the filter '${String(filter)}' for ${name}: ${describeErrno(errno)}`;
    const hint = `Its fields are in tracefs, under events/${name.replace(':', '/')}/format.`;
    throw new PerfError('ERR_EVENT_FILTER', message, { errno, hint });
  }

  private failure(opener: EventOpener, errno: number, place: Place): PerfError {
    this.descriptors.closeAll();
    const descriptorsNeeded = this.groups.reduce((sum, { members }) => {
      const places = members[0] ? this.placement.placesFor(members[0]) : '';
      return sum + (typeof places === 'string' ? 0 : places.length * members.length);
    }, 0);
    return diagnosedError(`count ${opener.spec.name}`, opener.diagnose(errno, place, { descriptorsNeeded }), errno);
  }

  private addChannels(place: Place, events: readonly CountedEvent[], fds: number[]): void {
    const [leaderFd] = fds;
    if (leaderFd === undefined) return;
    this.leaders.push({ fd: leaderFd, place, events });
    const { pid, cpu } = place;
    if (this.placement.readGroups) {
      const at = this.reserve(HEADER_WORDS + fds.length);
      const inUserSpace = this.placement.inUserSpace?.(events.map(({ spec }) => spec));
      this.channels.push({ kind: inUserSpace ? 'user-space-group' : 'group', at, fds });
      events.forEach(({ cells }, i) => cells.push({ pid, cpu, timesAt: at, valueAt: at + HEADER_WORDS + i }));
      return;
    }
    events.forEach(({ cells }, i) => {
      const at = this.reserve(HEADER_WORDS);
      this.channels.push({ kind: 'lone', at, fds: fds.slice(i, i + 1) });
      cells.push({ pid, cpu, timesAt: at, valueAt: at });
    });
  }

  private reserve(words: number): number {
    this.wordCount += words;
    return this.wordCount - words;
  }
}
