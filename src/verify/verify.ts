import { PerfError, withHint } from '../base/errors';
import { packageFile } from '../base/package-files';
import { Pmus } from '../events/pmus';
import { capabilities } from '../doctor/capabilities';
import { onlineCpus } from '../system/cpus';
import { runTask } from '../system/worker-task';
import type { CoreKind, Verification, VerifyCheck } from './check';
import { checkStacks, type LoopRun } from './stack';

function coreKinds(): CoreKind[] {
  const cores = new Pmus().all().filter((pmu) => pmu.isCore());
  if (cores.length < 2) return [{ cpus: onlineCpus() }];
  return cores.map((pmu) => ({ core: pmu.name, cpus: pmu.cpuList('cpus') ?? [] }));
}

/** Reports a check that cannot run on this machine as skipped, not as failed. */
async function unlessRefused(name: string, work: () => Promise<VerifyCheck[]>): Promise<VerifyCheck[]> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof PerfError) || ['ABORT_ERR', 'ERR_INTERNAL'].includes(error.code)) throw error;
    return [{ name, status: 'skipped', detail: withHint(error) }];
  }
}

export async function verify(signal: AbortSignal | undefined): Promise<Verification> {
  const kinds = coreKinds();
  const { userSpaceReads: reads } = capabilities();
  const noUserSpace = reads.available ? undefined : withHint({ message: reads.reason, hint: reads.hint });
  const inWorker = async <Result>(task: string, input: unknown): Promise<Result> =>
    (await runTask(packageFile('dist/verify/worker.js'), 'verifying the counters', task, input, { signal })) as Result;
  const checks = [
    ...(await unlessRefused('counts', () => inWorker<VerifyCheck[]>('count', { kinds, noUserSpace }))),
    ...(await unlessRefused('a known stack', () => checkStacks(() => inWorker<LoopRun[]>('loop', kinds)))),
  ];
  const statuses = new Set(checks.map(({ status }) => status));
  return { ok: statuses.has('agrees') && !statuses.has('differs'), checks };
}
