// Samples a loop whose callers are known, with the event that `record` would choose.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ioError } from '../base/errors';
import { openPerfData } from '../perfdata/open';
import { startRecording } from '../record/api';
import type { VerifyCheck } from './check';

export const LOOP_MS = 200;
const FREQUENCY = 999;
/** The thresholds for agreement: `taken` of the expected samples, and `right` of those taken. */
const LEAST_SHARE = { taken: 0.25, right: 0.95 };
/** Call chain entries at or above this are kernel addresses or context markers. */
const KERNEL_START = 1n << 63n;

export interface LoopRun {
  core?: string;
  cpu: number;
  /** As `runLoop` gives them. */
  landmarks: bigint[];
}

interface Chain {
  cpu?: number;
  event: string;
  addresses: bigint[];
}

async function readChains(path: string): Promise<Chain[]> {
  const file = await openPerfData(path);
  const chains: Chain[] = [];
  try {
    for await (const record of file.records()) {
      if (record.type !== 'SAMPLE') continue;
      const addresses = [...(record.callchain ?? [])].filter((address) => address < KERNEL_START);
      chains.push({ cpu: record.cpu, event: file.events[record.event]?.name ?? '', addresses });
    }
  } finally {
    await file.close();
  }
  return chains;
}

function judge({ core, cpu, landmarks: [start = 0n, end = 0n, ...callers] }: LoopRun, chains: Chain[]): VerifyCheck {
  const inLoop = chains.filter(
    ({ cpu: where, addresses: [leaf = 0n] }) => where === cpu && leaf >= start && leaf < end,
  );
  const right = inLoop.filter(({ addresses }) => callers.every((caller, depth) => addresses[depth + 1] === caller));
  const due = Math.round((FREQUENCY * LOOP_MS) / 1000);
  const agrees = inLoop.length >= LEAST_SHARE.taken * due && right.length >= LEAST_SHARE.right * inLoop.length;
  return {
    core,
    name: `a known stack, sampled on ${(inLoop[0] ?? chains[0])?.event ?? 'the default event'}`,
    status: agrees ? 'agrees' : 'differs',
    detail: `expected about ${due} samples, took ${inLoop.length}, of which ${right.length} have the right callers`,
  };
}

/** `runLoops` starts a thread, which inherits the events of this process. */
export async function checkStacks(runLoops: () => Promise<LoopRun[]>): Promise<VerifyCheck[]> {
  const folder = await mkdtemp(join(tmpdir(), 'perf-node-verify-')).catch((error: unknown) => {
    throw ioError(`create a folder in ${tmpdir()}`, error, 'Set TMPDIR.');
  });
  try {
    const output = join(folder, 'perf.data');
    const sampling = { callGraph: 'fp', frequency: FREQUENCY, fields: { cpu: true } };
    const session = await startRecording({ ...sampling, output, js: false, buildIds: 'skip' });
    const runs = await runLoops().finally(() => session.stop());
    const chains = await readChains(output);
    return runs.map((run) => judge(run, chains));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
