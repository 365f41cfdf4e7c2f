import { fstatSync } from 'node:fs';
import type { RegularFile } from '../../system/regular-file';
import { CodeTable } from './code-table';
import type { JitFunctions, NamedCode } from './functions';

/** A piece of generated code at one address. */
export interface JitCode extends NamedCode {
  /** Counts from 0, across all processes. */
  readonly id: number;
  readonly start: number;
  readonly size: number;
}

/** The sources of names, best first: those with times, and those that travel with the recording. */
export const Origin = { log: 0, jitdump: 1, storedMap: 2, map: 3 } as const;

interface Layer {
  table: CodeTable;
  found: Map<number, JitCode>;
}

/** All that is known of the generated code of one process. */
export class ProcessCode {
  /** In milliseconds since 1970. */
  lastSeen = 0;
  /** After `find`: the time from which its answer may be another. */
  validUntil = Infinity;
  /** A runtime may map its jitdump more than once. */
  readonly jitdumps = new Set<string>();
  /** Sources that are read only once a look-up reaches their layer. */
  private readonly deferred: (() => void)[][] = [[], [], [], []];
  private readonly layers: (Layer | undefined)[] = [undefined, undefined, undefined, undefined];

  constructor(
    private readonly pid: number,
    private readonly functions: JitFunctions,
    private readonly nextId: () => number,
  ) {}

  get overflowed(): boolean {
    return this.layers.some((layer) => layer?.table.overflowed);
  }

  table(origin: number): CodeTable {
    return (this.layers[origin] ??= { table: new CodeTable(), found: new Map() }).table;
  }

  /** Reads a file when it is first needed, if it is there by then. */
  defer(
    origin: number,
    open: () => RegularFile | undefined,
    read: (file: RegularFile, table: CodeTable) => void,
  ): void {
    this.deferred[origin]?.push(() => {
      const file = open();
      if (!file) return;
      try {
        this.lastSeen = Math.max(this.lastSeen, fstatSync(file.fd).mtimeMs);
        read(file, this.table(origin));
      } finally {
        file.close();
      }
    });
  }

  find(address: number, time: number): JitCode | undefined {
    this.validUntil = Infinity;
    for (let origin = 0; origin < this.layers.length; origin++) {
      for (let load; (load = this.deferred[origin]?.shift());) load();
      const layer = this.layers[origin];
      const entry = layer?.table.find(address, time) ?? -1;
      if (layer) this.validUntil = Math.min(this.validUntil, layer.table.validUntil);
      if (layer && entry >= 0) return layer.found.get(entry) ?? this.describe(layer, entry);
    }
    return undefined;
  }

  private describe({ table, found }: Layer, entry: number): JitCode {
    const { symbol, tier, fn } = this.functions.intern(table.symbol(entry), this.pid);
    const code = { id: this.nextId(), start: table.start(entry), size: table.size(entry), symbol, tier, fn };
    found.set(entry, code);
    return code;
  }
}
