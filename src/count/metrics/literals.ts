// What a metric can ask about the machine, as in #smt_on.
import { onlineCpus, parseCpuList } from '../../system/cpus';
import { listKernelFolder, readKernelFile, readKernelNumber, sysfsPath } from '../../system/files';
import { presentCpuCount, siblingLists } from '../../system/topology';
import { metricError } from './syntax';

const cores = (): number[][] => siblingLists('core').map(parseCpuList);
const hasSmt = (): boolean => cores().some((cpus) => cpus.length > 1);

/** Whether each core is counted whole or not at all. */
function isCoreWide(counted: readonly number[] | undefined): boolean {
  return counted !== undefined && cores().every((cpus) => new Set(cpus.map((cpu) => counted.includes(cpu))).size === 1);
}

/** The time stamp counter runs at the nominal frequency, which Intel's model names end with. */
function tscHertz(): number | undefined {
  const kilohertz =
    readKernelNumber(sysfsPath('devices/system/cpu/cpu0/tsc_freq_khz')) ??
    1e6 * Number(/^model name.*@ *([\d.]+) *GHz/m.exec(readKernelFile('/proc/cpuinfo') ?? '')?.[1]);
  return kilohertz * 1000 || readBaseHertz();
}

function readBaseHertz(): number | undefined {
  const kilohertz = readKernelNumber(sysfsPath('devices/system/cpu/cpu0/cpufreq/base_frequency'));
  return kilohertz && kilohertz * 1000;
}

/** How many operations an Arm core can start in a cycle. */
function armSlots(): number | undefined {
  const folder = sysfsPath('bus/event_source/devices');
  return listKernelFolder(folder)
    .map((pmu) => readKernelNumber(`${folder}/${pmu}/caps/slots`))
    .find(Boolean);
}

const LITERALS = new Map<string, (counted: readonly number[] | undefined) => number | boolean | undefined>([
  ['#smt_on', hasSmt],
  ['#core_wide', isCoreWide],
  ['#num_cpus', presentCpuCount],
  ['#num_cpus_online', () => onlineCpus().length],
  ['#num_cores', () => cores().length],
  ['#num_dies', () => siblingLists('die').length || siblingLists('socket').length],
  ['#num_packages', () => siblingLists('socket').length],
  ['#system_tsc_freq', tscHertz],
  ['#slots', armSlots],
]);

/** `counted` are the CPUs that are counted whole, if any. Each literal is looked up once. */
export function literalReader(counted: readonly number[] | undefined): (name: string) => number {
  const known = new Map<string, number>();
  return (name) => {
    const read = LITERALS.get(name);
    if (!read) throw metricError(`${name} is not a literal`, `The literals are ${[...LITERALS.keys()].join(', ')}.`);
    const value = known.get(name) ?? read(counted);
    if (value === undefined)
      throw metricError(`this machine does not tell its ${name}`, 'Put the number in the table.');
    known.set(name, Number(value));
    return Number(value);
  };
}
