// The recorder's side of reading names from the heaps of processes. The reading itself is the drain thread's.
import { readlinkSync } from 'node:fs';
import { shareText } from '../../base/numbers';
import { refusalWarning } from '../../javascript/advice';
import { v8SupportOfProcess, whatV8Lacks } from '../../javascript/v8-support';
import type { ReadingStatus } from '../../native/unwind';
import { v8Heap } from '../../native/v8-heap';
import { allProcesses } from '../../system/threads';
import type { RecordingContext } from '../extension';
import { isNodeName } from './program';

/** Fewer unnamed samples are normal, because a process that exits loses the names of its last moments. */
const WORTH_A_WARNING = { share: 0.02, count: 20 };

/** Whether another Node is running, judged by program names. A process that we may not inspect is not counted. */
export function otherNodeRuns(): boolean {
  return allProcesses().some((pid) => {
    try {
      return pid !== process.pid && isNodeName(readlinkSync(`/proc/${pid}/exe`).replace(/ \(deleted\)$/, ''));
    } catch {
      return false;
    }
  });
}

/** Whether a process runs V8. An unknown version gets its self-test now, and `warn` is told of any missing feature. */
export function testV8Of(pid: number, warn: (message: string) => void): boolean {
  const support = v8SupportOfProcess(pid);
  const lack = support && whatV8Lacks(support);
  if (lack) warn(`process ${pid} may lack JavaScript names: ${lack}`);
  return support !== undefined;
}

export class HeapReading {
  private readonly explained = new Set<number>();
  private readonly readable = new Set<number>();

  constructor(private readonly recording: RecordingContext) {}

  /** The processes whose heap can be read, or whose lack of names has been explained. */
  get accountedFor(): Set<number> {
    const read = this.recording.heapStatuses().filter(({ state }) => state === 'read');
    return new Set([...this.explained, ...this.readable, ...read.map(({ pid }) => pid)]);
  }

  /** Tests any new V8, and warns of each process without names. Those in `named` get names from another source. */
  explain(named: ReadonlySet<number>, isLast: boolean): void {
    const { recording } = this;
    const statuses = recording.heapStatuses().filter(({ pid }) => !this.explained.has(pid));
    for (const status of statuses) {
      if (status.state === 'untested') testV8Of(status.pid, this.say.bind(this, status.pid));
      else if (status.state !== 'read' && !named.has(status.pid)) this.explainOne(status);
    }
    if (!isLast) return;
    const nameless = statuses.filter(({ pid, state }) => state === 'read' && !named.has(pid));
    const [samples = 0, unnamed = 0] = (['samples', 'unnamed'] as const).map((count) =>
      nameless.reduce((sum, status) => sum + status[count], 0),
    );
    if (unnamed < Math.max(samples * WORTH_A_WARNING.share, WORTH_A_WARNING.count)) return;
    recording.warn(
      `${unnamed} of ${samples} samples of Node (${shareText(unnamed, samples)}) have JavaScript frames whose names ` +
        'could not be confirmed. Record with --call-graph auto, leave the recorder a CPU, or use -r perf-node/register',
      'unnamed-code',
    );
  }

  /** Checks a process up front: the drain thread never sees one that is idle or whose program we may not open. */
  explainAtStart(pid: number, named: ReadonlySet<number>): void {
    const errno = named.has(pid) ? 0 : v8Heap().refusal(pid);
    if (errno !== 0) this.explainOne({ pid, state: 'refused', errno });
    else if (v8SupportOfProcess(pid)) this.readable.add(pid);
  }

  private explainOne({ pid, state, errno }: Pick<ReadingStatus, 'pid' | 'state' | 'errno'>): void {
    const otherwise = this.recording.target === 'command' ? '--js-names=preload' : '`node -r perf-node/register`';
    if (state === 'refused') this.say(pid, refusalWarning(pid, errno, `Or use ${otherwise}.`));
    else this.say(pid, `no JavaScript names for process ${pid}: the heap of its V8 cannot be read. Use ${otherwise}.`);
  }

  private say(pid: number, message: string): void {
    this.explained.add(pid);
    this.recording.warn(message);
  }
}
