// Opens the events of a `stat` on its target.
import type { Place } from '../events/open';
import type { EventSpec } from '../events/spec';
import { EventType, SampleType } from '../system/attr';
import { readKernelFile, sysfsPath } from '../system/files';
import { isProcessRunning, isThreadRunning, noSuchTask, threadsOf } from '../system/threads';
import { type Attachment, attachToThreads } from './attach';
import { CounterSet } from './counter-set';
import type { StatPlan } from './stat-plan';

/** With a command as the target, its events switch themselves on at exec. All else waits for `enable`. */
export function openOnTarget(plan: StatPlan, workloadPid = 0): Attachment {
  const { target } = plan;
  if (target.kind === 'cpus') return { set: open(plan, (spec) => cpuPlaces(spec, target.cpus)) };
  const onThreads = (threads: readonly number[]): CounterSet => {
    const places = threads.map((pid) => ({ pid, cpu: -1 }));
    return open(plan, (spec) => (spec.uncore ? cpuPlaces(spec, spec.cpus ?? []) : places));
  };
  if (target.kind === 'command') return { set: onThreads([workloadPid]) };

  const isProcess = target.kind === 'processes';
  const gone = target.ids.find((id) => !(isProcess ? isProcessRunning(id) : isThreadRunning(id)));
  if (gone !== undefined) throw noSuchTask(isProcess ? 'process' : 'thread', gone);
  return isProcess ? attachToThreads(() => target.ids.flatMap(threadsOf), onThreads) : { set: onThreads(target.ids) };
}

function open(plan: StatPlan, placesFor: (spec: EventSpec) => readonly Place[] | string): CounterSet {
  return new CounterSet(plan.groups, {
    placesFor,
    attrFor: ({ terms, attr }) => ({
      inherit: terms.inherit ?? plan.inherit,
      // Where there is no exec to wait for, this still makes the arm64 driver check that a group fits.
      enableOnExec: true,
      sampleType: BigInt(SampleType.identifier),
      // A breakpoint with no period never fires on some CPUs.
      samplePeriod: attr.type === EventType.breakpoint ? 1n : 0n,
    }),
  });
}

function dieOf(cpu: number): string {
  const read = (file: string): string =>
    readKernelFile(sysfsPath(`devices/system/cpu/cpu${cpu}/topology/${file}`)) ?? '';
  return `${read('physical_package_id')}-${read('die_id')}`;
}

function cpuPlaces(spec: EventSpec, chosen: readonly number[]): Place[] | string {
  let cpus = chosen;
  if (spec.uncore) {
    // One CPU stands for each package, and the kernel would count the package again for any other.
    const dies = new Set(chosen.map(dieOf));
    cpus = (spec.cpus ?? []).filter((cpu) => dies.has(dieOf(cpu)));
  } else if (spec.cpus) {
    cpus = spec.cpus.filter((cpu) => chosen.includes(cpu));
  }
  if (spec.perPackage) {
    const dies = cpus.map(dieOf);
    cpus = cpus.filter((cpu, index) => dies.indexOf(dieOf(cpu)) === index);
  }
  return cpus.length > 0 ? cpus.map((cpu) => ({ pid: -1, cpu })) : `none of the chosen CPUs has ${String(spec.pmu)}.`;
}
