// The tables that apply to this machine's PMUs. Each is read when first needed.
import { invalidArgument } from '../../base/errors';
import type { Alias, Pmu, Pmus } from '../pmus';
import { aliasOf, belongsTo } from './aliases';
import { architectureOf, cpuIdOf } from './cpu-id';
import { damaged, type Entry } from './entries';
import { HOW_TO_GET_TABLES, systemTables, tableFor, type TableSource, tableSources } from './sources';
import { Table } from './table';

export class VendorTables {
  private readonly chosen?: Table;
  private readonly sources: TableSource[];
  private readonly byFolder = new Map<string, Table>();
  private readonly byCpu = new Map<number, Table | undefined>();
  private ofSystem?: Table[];

  constructor(
    private readonly pmus: Pmus,
    folder?: string,
  ) {
    this.sources = folder === undefined ? tableSources() : [];
    if (folder === undefined) return;
    if (typeof folder !== 'string' || folder === '') throw invalidArgument('metricTables must be the path of a folder');
    this.chosen = Table.whole(folder);
    if (this.chosen.entries().length > 0) return;
    const hint = "Name the folder of one processor, such as perf's pmu-events/arch/x86/skylake.";
    throw damaged(folder, 'has no tables', hint);
  }

  /** Whether there is a table for this processor. */
  get exist(): boolean {
    return this.ofCpu(0) !== undefined;
  }

  /** Why there is no table and what would help, in sentences. Undefined if there is one. */
  remedy(): string | undefined {
    if (this.exist) return undefined;
    const id = cpuIdOf() ?? 'of an unknown kind';
    return `A vendor's names need a table, and there is none for this CPU (${id}). ${HOW_TO_GET_TABLES}`;
  }

  alias(pmu: Pmu, name: string): Alias | undefined {
    const entries = this.tablesOf(pmu).flatMap((table) => table.eventsNamed(name));
    const entry = entries.findLast((candidate) => belongsTo(pmu, candidate));
    return entry && aliasOf(entry);
  }

  eventsOf(pmu: Pmu): { alias: Alias; entry: Entry }[] {
    const own = this.tablesOf(pmu).flatMap((table) => table.eventsOf(pmu));
    return own.map((entry) => ({ alias: aliasOf(entry), entry }));
  }

  /** The unit that counts an event of the processor's table, whether or not the kernel has a PMU for it. */
  unitOf(name: string): string | undefined {
    const [entry] = this.ofCpu(0)?.eventsNamed(name) ?? [];
    return entry && (entry.Unit ?? 'core');
  }

  /** The processor's events by name, whether or not the kernel has PMUs for them. */
  eventNames(): string[] {
    return (
      this.ofCpu(0)
        ?.entries()
        .flatMap(({ EventName }) => EventName?.toLowerCase() ?? []) ?? []
    );
  }

  /** Every metric. On a hybrid machine, each comes with the kind of core that it is for. */
  metrics(): { entry: Entry; core?: string }[] {
    const metricsOf = (table: Table | undefined): Entry[] => table?.metrics() ?? [];
    const armCores = this.pmus.hybrid().filter(({ name }) => !name.startsWith('cpu_'));
    const ofCores =
      armCores.length > 0
        ? armCores.flatMap((pmu) => metricsOf(this.tablesOf(pmu)[0]).map((entry) => ({ entry, core: pmu.name })))
        : metricsOf(this.ofCpu(0)).map((entry) => ({
            entry,
            core: entry.Unit?.startsWith('cpu_') ? entry.Unit : undefined,
          }));
    const ofSystem = this.system().flatMap(metricsOf);
    return [...ofCores, ...ofSystem.map((entry) => ({ entry }))].filter(
      ({ entry }) => entry.Compat === undefined || this.pmus.all().some((pmu) => belongsTo(pmu, entry)),
    );
  }

  private tablesOf(pmu: Pmu): Table[] {
    const own = this.ofCpu((pmu.isCore() ? pmu.cpuList('cpus')?.[0] : undefined) ?? 0);
    return [...(own ? [own] : []), ...(pmu.isCore() ? [] : this.system())];
  }

  private ofCpu(cpu: number): Table | undefined {
    if (this.chosen) return this.chosen;
    if (!this.byCpu.has(cpu)) {
      const id = cpuIdOf(cpu) ?? '';
      const folder = tableFor(id, this.sources)?.folder;
      if (folder !== undefined && !this.byFolder.has(folder))
        this.byFolder.set(folder, architectureOf(id) === 'x86' ? Table.onDemand(folder) : Table.whole(folder));
      this.byCpu.set(cpu, this.byFolder.get(folder ?? ''));
    }
    return this.byCpu.get(cpu);
  }

  private system(): Table[] {
    const mayApply = (): boolean =>
      architectureOf(cpuIdOf() ?? '') === 'arm64' && this.pmus.all().some((pmu) => pmu.identifier() !== undefined);
    return (this.ofSystem ??= mayApply() ? systemTables(this.sources).map((folder) => Table.whole(folder)) : []);
  }
}
