// What a metric can ask about the machine, as in #smt_on.
import { existsSync } from 'node:fs';
import { onlineCpus, parseCpuList } from '../../system/cpus';
import { listKernelFolder, readKernelFile, readKernelNumber, sysfsPath } from '../../system/files';
import { presentCpuCount, siblingLists } from '../../system/topology';
import { metricError } from './syntax';

const cores = (): number[][] => siblingLists('core').map(parseCpuList);
const hasSmt = (): boolean => cores().some((cpus) => cpus.length > 1);

/** Whether the counted CPUs include either all or none of each core's hardware threads. */
function isCoreWide(counted: readonly number[] | undefined): boolean {
  return counted !== undefined && cores().every((cpus) => new Set(cpus.map((cpu) => counted.includes(cpu))).size === 1);
}

/** Linux on x86 works out its "bogomips" as twice the megahertz of the time stamp counter. */
function tscHertz(): number | undefined {
  const kilohertz =
    readKernelNumber(sysfsPath('devices/system/cpu/cpu0/tsc_freq_khz')) ??
    500 * Number(/^bogomips\s*: *([\d.]+)/m.exec(readKernelFile('/proc/cpuinfo') ?? '')?.[1]);
  return kilohertz * 1000 || undefined;
}

/** How many operations an Arm core can start in a cycle. */
function armSlots(core: string | undefined): number | undefined {
  const folder = sysfsPath('bus/event_source/devices');
  return (core === undefined ? listKernelFolder(folder) : [core])
    .map((pmu) => readKernelNumber(`${folder}/${pmu}/caps/slots`))
    .find(Boolean);
}

const LITERALS = new Map<
  string,
  (counted: readonly number[] | undefined, core?: string) => number | boolean | undefined
>([
  ['#smt_on', hasSmt],
  ['#core_wide', isCoreWide],
  ['#num_cpus', presentCpuCount],
  ['#num_cpus_online', () => onlineCpus().length],
  ['#num_cores', () => cores().length],
  ['#num_dies', () => siblingLists('die').length || siblingLists('socket').length],
  ['#num_packages', () => siblingLists('socket').length],
  ['#system_tsc_freq', tscHertz],
  ['#slots', (_, core) => armSlots(core)],
  ['#has_pmem', () => existsSync(sysfsPath('firmware/acpi/tables/NFIT'))],
]);

/** `counted` lists the target's CPUs, if the target is CPUs. Each literal is looked up once for each kind of core. */
export function literalReader(counted: readonly number[] | undefined): (name: string, core?: string) => number {
  const known = new Map<string, number>();
  return (name, core) => {
    const key = `${name} ${core ?? ''}`;
    const read = LITERALS.get(name);
    if (!read) throw metricError(`${name} is not a literal`, `The literals are ${[...LITERALS.keys()].join(', ')}.`);
    const value = known.get(key) ?? read(counted, core);
    if (value === undefined)
      throw metricError(`this machine does not tell its ${name}`, 'Put the number in the table.');
    known.set(key, Number(value));
    return Number(value);
  };
}
