// The PMUs that sysfs describes. Each file is read when first needed.
import { existsSync } from 'node:fs';
import { parseCpuList } from '../system/cpus';
import { listKernelFolder, readKernelFile, sysfsPath } from '../system/files';
import { CORE_PMU_NAME } from '../system/topology';

const DEVICES = 'bus/event_source/devices';
const ALIAS_DETAIL = /\.(scale|unit|per-pkg|snapshot)$/;

/** An event that a PMU names in its `events` folder. */
export interface Alias {
  name: string;
  terms: string;
  scale: number;
  unit: string;
  perPackage: boolean;
  snapshot: boolean;
  /** The sampling period that the vendor suggests. */
  period?: bigint;
  warning?: string;
}

export class Pmu {
  private readonly folder: string;
  private readonly files = new Map<string, string | undefined>();
  private readonly cpuLists = new Map<string, number[]>();
  private aliases?: string[];
  private formats?: string[];

  constructor(readonly name: string) {
    this.folder = sysfsPath(`${DEVICES}/${name}`);
  }

  type(): number | undefined {
    const text = this.read('type');
    return text && Number.isInteger(Number(text)) ? Number(text) : undefined;
  }

  /** The version of an Arm system's PMU. */
  identifier(): string | undefined {
    return this.read('identifier');
  }

  /** The CPUs in `cpumask`, on which an uncore PMU is opened, or in `cpus`, on which a core PMU exists. */
  cpuList(file: 'cpumask' | 'cpus'): readonly number[] | undefined {
    const text = this.read(file);
    if (text && !this.cpuLists.has(file)) this.cpuLists.set(file, parseCpuList(text));
    return this.cpuLists.get(file);
  }

  isCore(): boolean {
    return this.name === 'cpu' || (CORE_PMU_NAME.test(this.name) && this.cpuList('cpus') !== undefined);
  }

  aliasNames(): string[] {
    return (this.aliases ??= listKernelFolder(`${this.folder}/events`).filter((name) => !ALIAS_DETAIL.test(name)));
  }

  /** Finds an alias, ignoring letter case. */
  alias(wanted: string): Alias | undefined {
    const lower = wanted.toLowerCase();
    const name = this.aliasNames().find((candidate) => candidate.toLowerCase() === lower);
    if (name === undefined) return undefined;
    const read = (ending = ''): string | undefined => this.read(`events/${name}${ending}`);
    const terms = read();
    if (terms === undefined) return undefined;
    return {
      name,
      terms,
      scale: Number(read('.scale')) || 1,
      unit: read('.unit') ?? '',
      perPackage: read('.per-pkg') !== undefined,
      snapshot: read('.snapshot') !== undefined,
    };
  }

  formatNames(): string[] {
    return (this.formats ??= listKernelFolder(`${this.folder}/format`));
  }

  /** Where a term's bits go, such as `config:0-7,32-35`. */
  format(term: string): string | undefined {
    return this.formatNames().includes(term) ? this.read(`format/${term}`) : undefined;
  }

  private read(file: string): string | undefined {
    if (!this.files.has(file)) this.files.set(file, readKernelFile(`${this.folder}/${file}`));
    return this.files.get(file);
  }
}

/** Before Linux 6.6, Arm's drivers refuse a generic event that names its PMU. */
function armTakesExtendedTypes(): boolean {
  const [major = 0, minor = 0] = (readKernelFile('/proc/sys/kernel/osrelease') ?? '').split('.', 2).map(Number);
  return major > 6 || (major === 6 && minor >= 6);
}

/** A snapshot of the machine's PMUs. They come and go with drivers and CPUs, so do not keep it for long. */
export class Pmus {
  private every?: Pmu[];
  private coreKinds?: Pmu[];

  all(): Pmu[] {
    // Pad the numbers to sort them. localeCompare could do that, but initialising ICU is slow.
    const padded = ({ name }: Pmu) => name.replace(/\d+$/, (digits) => digits.padStart(8, '0'));
    return (this.every ??= listKernelFolder(sysfsPath(DEVICES))
      .map((name) => new Pmu(name))
      .sort((a, b) => (padded(a) < padded(b) ? -1 : 1)));
  }

  named(name: string): Pmu | undefined {
    return this.all().find((pmu) => pmu.name === name);
  }

  /** The core PMUs of a machine with several kinds of core, in order of their first CPU. Otherwise none. */
  hybrid(): Pmu[] {
    if (this.coreKinds) return this.coreKinds;
    const cores = this.all().filter((pmu) => pmu.name !== 'cpu' && pmu.isCore());
    const isHybrid = cores[0]?.name.startsWith('cpu_') === true || (cores.length > 1 && armTakesExtendedTypes());
    const firstCpu = (pmu: Pmu) => pmu.cpuList('cpus')?.[0] ?? 0;
    return (this.coreKinds = isHybrid ? cores.sort((a, b) => firstCpu(a) - firstCpu(b)) : []);
  }
}

/** Whether the PMU names this event, as in `pmuHasAlias('cpu', 'topdown-retiring')`. */
export function pmuHasAlias(pmu: string, alias: string): boolean {
  return existsSync(sysfsPath(`${DEVICES}/${pmu}/events/${alias}`));
}
