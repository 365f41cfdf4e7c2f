import { closeSync, openSync, readSync } from 'node:fs';
import { statFields } from '../system/threads';
import { type FoundLoop, LoopFinder, type LoopTargets } from './finder';
import type { Note } from './notes';
import { monotonicMs, StackReader } from './stack-reader';
import { type Look, type ThreadTimes, Turns } from './turns';

export interface WatchOptions extends LoopTargets {
  stallMs: number;
  /** Read the stack of a loop that is blocked, which stops its thread for a moment. A busy one has samples. */
  readsStacks: boolean;
  /** Called with each long stretch as it ends, each stack as it is read, and each problem once. */
  onNote: (note: Note) => void;
  /** Called once for each stretch that reaches `stallMs`, while it still lasts. */
  onStalled?: (stretch: Note<'stretch'>) => void;
}

/** As shares of `stallMs`: the usual time between looks, the shortest stretch noted, and when a stack is read. */
const SHARES = { pause: 0.1, noted: 0.25, read: 0.3 };
/** Within a stretch the looks are closer, so that its end is known to this share of its length. */
const PRECISION = 0.02;
/** A busy thread also sleeps briefly, as during a collection. Its stack is read only above this share of sleep. */
const BLOCKED_SHARE = 0.05;
const PAUSE_MS = { least: 1, most: 25 };
const SEARCH_MS = 50;
/** A look that takes longer was interrupted, so its timestamp may not match the values that it read. */
const QUICK_LOOK_MS = 1;
const LOOK_ATTEMPTS = 3;
/** A thread that has run this long since its stack was read may be blocked somewhere else. */
const MOVED_ON_MS = 0.2;
/** How many looks must find a thread asleep. A busy thread that only sleeps now and then should not be stopped. */
const SLEEPING_LOOKS = 4;
/** Each loop needs a file descriptor. */
const MOST_LOOPS = 256;

const text = Buffer.alloc(128);

class WatchedLoop {
  readonly turns: Turns | undefined;
  /** The start of the last stretch that was passed to `onStalled`. */
  announced = NaN;
  /** The stretch whose stack was last read, and how long it had lasted and run by then. */
  lastRead = { startMs: NaN, ageMs: 0, onCpuMs: 0 };
  /** The last read met an uninterruptible sleep. It finds no stack if the sleep outlasts the reader's timeout. */
  wasUninterruptible = false;
  /** How many looks found the thread asleep in this stretch, since the last read. */
  sleepingLooks = 0;
  private readonly schedstat: number | undefined;

  constructor(
    readonly found: FoundLoop,
    sinceMs: number,
  ) {
    try {
      this.schedstat = openSync(`/proc/${found.pid}/task/${found.tid}/schedstat`, 'r');
    } catch {
      // The thread has gone, or the kernel lacks CONFIG_SCHED_INFO. The reader of the notes then goes by the samples.
    }
    const first = this.look();
    this.turns = first && new Turns(first, sinceMs);
  }

  look(): Look | undefined {
    for (let attempt = 1; ; attempt++) {
      const timeMs = monotonicMs();
      const state = this.found.memory.read(this.found.address);
      if (!state) return undefined;
      if (monotonicMs() - timeMs < QUICK_LOOK_MS || attempt === LOOK_ATTEMPTS)
        return { ...state, ...this.times(), timeMs };
    }
  }

  close(): void {
    if (this.schedstat !== undefined) closeSync(this.schedstat);
  }

  private times(): ThreadTimes {
    try {
      const size = this.schedstat === undefined ? 0 : readSync(this.schedstat, text, 0, text.length, 0);
      const [running = 0, queued = 0] = text.toString('latin1', 0, size).split(' ').map(Number);
      return { onCpuMs: running / 1e6, queuedMs: queued / 1e6 };
    } catch {
      return { onCpuMs: 0, queuedMs: 0 };
    }
  }
}

/**
 * Watches the event loops of Node processes from outside, on a timer of the calling thread that keeps nothing alive.
 * It needs the right to read their memory, and no privilege beyond that. They may be this process's other threads.
 */
export class LoopWatcher {
  private readonly finder: LoopFinder;
  private readonly loops = new Set<WatchedLoop>();
  private readonly problems = new Set<string>();
  private readonly beganMs = monotonicMs();
  private readonly reader: StackReader | undefined;
  private timer: NodeJS.Timeout | undefined;
  private summedMs = this.beganMs;
  private searchedMs = -Infinity;

  constructor(private readonly options: WatchOptions) {
    this.finder = new LoopFinder(options, (pid) => {
      const remedy = 'run as its user or with CAP_SYS_PTRACE, and see kernel.yama.ptrace_scope';
      this.note({
        kind: 'problem',
        message: `stalls are unknown in process ${pid}, whose memory is closed: ${remedy}`,
      });
    });
    if (options.readsStacks) {
      this.reader = new StackReader(({ note, readerTid }) => {
        if (readerTid !== undefined) this.ignore(readerTid);
        if (note) this.note(note);
      });
    }
    this.tick();
  }

  /** Settles once the stack reader is ready. */
  get ready(): Promise<void> {
    return this.reader?.whenFree() ?? Promise.resolve();
  }

  /** Like `ready`, but also waits until the existing loops have been found. */
  async warmUp(): Promise<void> {
    await this.ready;
    this.search();
  }

  /** The stretches that are still going on and are already long enough to be noted. */
  lasting(): Note<'stretch'>[] {
    return [...this.loops].flatMap(({ turns, found: { pid, tid } }): Note<'stretch'>[] => {
      const open = turns?.open;
      const isLong = open && open.endMs - open.startMs >= this.options.stallMs * SHARES.noted;
      return isLong ? [{ kind: 'stretch', pid, tid, ...open }] : [];
    });
  }

  /** Notes the time since the last call, each loop's totals over it, and the stretches that still last. */
  sumUp(): void {
    this.lookAtAll();
    for (const loop of this.loops) this.sumUpLoop(loop, 'watch');
    const { stallMs, readsStacks } = this.options;
    const times = { startMs: this.summedMs, endMs: (this.summedMs = monotonicMs()) };
    this.note({ kind: 'watch', ...times, shortestMs: stallMs * SHARES.noted, readsStacks });
    this.problems.clear();
  }

  /** A stack that is being read is noted before this resolves. */
  async close(): Promise<void> {
    clearTimeout(this.timer);
    for (const loop of this.loops) loop.close();
    this.loops.clear();
    this.finder.close();
    await this.reader?.close();
  }

  private tick(): void {
    if (monotonicMs() - this.searchedMs >= SEARCH_MS) this.search();
    const pauseMs = this.loops.size === 0 ? SEARCH_MS : this.lookAtAll();
    this.timer = setTimeout(this.tick.bind(this), Math.max(PAUSE_MS.least, pauseMs)).unref();
  }

  private search(): void {
    this.searchedMs = monotonicMs();
    for (const found of this.finder.search()) {
      if (this.loops.size < MOST_LOOPS) this.loops.add(new WatchedLoop(found, this.beganMs));
      else this.note({ kind: 'problem', message: `stalls are known for only ${MOST_LOOPS} event loops at a time` });
    }
  }

  private ignore(tid: number): void {
    this.finder.ignored.add(tid);
    for (const loop of this.loops) if (loop.found.tid === tid && this.loops.delete(loop)) loop.close();
  }

  /** Gives the time until the next look. */
  private lookAtAll(): number {
    const { stallMs } = this.options;
    let pauseMs = Math.min(stallMs * SHARES.pause, PAUSE_MS.most);
    for (const loop of this.loops) {
      const look = loop.look();
      if (!look || !loop.turns) {
        this.sumUpLoop(loop, 'exit');
        this.loops.delete(loop);
        loop.close();
        if (loop.found.tid === loop.found.pid) this.finder.startOver(loop.found.pid);
        continue;
      }
      const ended = loop.turns.see(look);
      if (ended) loop.sleepingLooks = 0;
      this.noteStretch(loop, ended);
      const { open } = loop.turns;
      const ageMs = open ? open.endMs - open.startMs : 0;
      if (!open || ageMs < stallMs * SHARES.read) continue;
      pauseMs = Math.min(pauseMs, Math.max(ageMs, stallMs) * PRECISION);
      if (ageMs - open.onCpuMs - open.queuedMs >= ageMs * BLOCKED_SHARE)
        this.readIfBlocked(loop, { startMs: open.startMs, ageMs, onCpuMs: open.onCpuMs });
      if (ageMs < stallMs || loop.announced === open.startMs) continue;
      loop.announced = open.startMs;
      this.options.onStalled?.({ kind: 'stretch', pid: loop.found.pid, tid: loop.found.tid, ...open });
    }
    return pauseMs;
  }

  private readIfBlocked(loop: WatchedLoop, now: WatchedLoop['lastRead']): void {
    const { lastRead: last, found } = loop;
    if (!this.reader?.isFree) return;
    // A stretch that blocks again and again is read ever more rarely.
    const pauseMs = Math.max(this.options.stallMs * SHARES.read, last.ageMs * SHARES.pause);
    const mayHaveMoved = now.onCpuMs - last.onCpuMs >= MOVED_ON_MS || loop.wasUninterruptible;
    if (now.startMs === last.startMs && !(mayHaveMoved && now.ageMs - last.ageMs >= pauseMs)) return;
    const [state = ''] = statFields(found.tid) ?? [];
    if (!/[SDT]/.test(state) || ++loop.sleepingLooks < SLEEPING_LOOKS) return;
    loop.sleepingLooks = 0;
    loop.lastRead = now;
    loop.wasUninterruptible = state === 'D';
    this.reader.ask(found.tid);
  }

  private sumUpLoop(loop: WatchedLoop, endedBy: 'exit' | 'watch'): void {
    const { turns, found } = loop;
    if (!turns) return;
    this.noteStretch(loop, turns.open && { ...turns.open, endedBy });
    this.note({ kind: 'loop', pid: found.pid, tid: found.tid, ...turns.totals, unseenMs: turns.unseenMs });
    Object.assign(turns.totals, { watchedMs: 0, idleMs: 0, turns: 0 });
    turns.unseenMs = 0;
  }

  private noteStretch({ found: { pid, tid } }: WatchedLoop, stretch: Turns['open']): void {
    if (stretch && stretch.endMs - stretch.startMs >= this.options.stallMs * SHARES.noted)
      this.note({ kind: 'stretch', pid, tid, ...stretch });
  }

  private note(note: Note): void {
    if (note.kind === 'problem' && this.problems.has(note.message)) return;
    if (note.kind === 'problem') this.problems.add(note.message);
    this.options.onNote(note);
  }
}
