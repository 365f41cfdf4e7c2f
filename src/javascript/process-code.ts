import { fstatSync } from 'node:fs';
import type { RegularFile } from '../system/regular-file';
import { type CodeIndex, CodeTable, STARTUP_SCRIPT } from './code-table';
import { type CodeContext, JitCode } from './jit-code';
import { PerfMap } from './perf-map';

/** The sources of names, best first: those with times, and those that travel with the recording. The map comes last. */
export const Origin = { log: 0, heap: 1, jitdump: 2, storedMap: 3 } as const;
const MAP = 4;

type Opener = () => RegularFile | undefined;

interface Layer {
  table: CodeIndex;
  found: Map<number, JitCode>;
}

/** All that is known of the generated code of one process. */
export class ProcessCode {
  /** In milliseconds since 1970. */
  lastSeen = 0;
  /** After `find`: the time from which its result may differ. */
  validUntil = Infinity;
  /** A runtime may map its jitdump more than once. */
  readonly jitdumps = new Set<string>();
  /** Sources that are read only once a look-up reaches their layer. */
  private readonly deferred: (() => void)[][] = [[], [], [], [], []];
  private readonly tables: CodeTable[] = [];
  private readonly layers: (Layer | undefined)[] = this.deferred.map(() => undefined);

  constructor(private readonly context: CodeContext) {}

  get overflowed(): boolean {
    return this.layers.some((layer) => layer?.table.overflowed);
  }

  get isNamedFromOutside(): boolean {
    return this.tables[Origin.heap] !== undefined;
  }

  get isV8(): boolean {
    return this.isNamedFromOutside || this.tables[Origin.log] !== undefined;
  }

  table(origin: number): CodeTable {
    const table = (this.tables[origin] ??= new CodeTable());
    this.layers[origin] ??= { table, found: new Map() };
    return table;
  }

  /** Reads a file when it is first needed, if it is there by then. */
  defer(origin: number, open: Opener, read: (file: RegularFile, table: CodeTable) => void): void {
    this.deferRead(origin, open, (file) => {
      read(file, this.table(origin));
    });
  }

  /** The same for the process's perf map. */
  deferMap(open: Opener): void {
    this.deferRead(MAP, open, (file) => (this.layers[MAP] = { table: new PerfMap(file), found: new Map() }));
  }

  /** `region` is the start of the mapping that holds the address. */
  find(address: number, time: number, region: number): JitCode | undefined {
    this.validUntil = Infinity;
    for (let origin = 0; origin < this.layers.length; origin++) {
      const loads = this.deferred[origin] ?? [];
      while (loads.length > 0) loads.shift()?.();
      const layer = this.layers[origin];
      const entry = layer?.table.find(address, time) ?? -1;
      if (layer) this.validUntil = Math.min(this.validUntil, layer.table.validUntil);
      if (layer && entry >= 0) return layer.found.get(entry) ?? this.describe(layer, entry, region);
    }
    return undefined;
  }

  startupScript(time: number): JitCode | undefined {
    const layer = this.layers[Origin.log];
    const entry = layer?.table.find(STARTUP_SCRIPT, time) ?? -1;
    return layer && entry >= 0 ? (layer.found.get(entry) ?? this.describe(layer, entry)) : undefined;
  }

  private deferRead(origin: number, open: Opener, read: (file: RegularFile) => void): void {
    this.deferred[origin]?.push(() => {
      const file = open();
      if (!file) return;
      try {
        this.lastSeen = Math.max(this.lastSeen, fstatSync(file.fd).mtimeMs);
        read(file);
      } finally {
        file.close();
      }
    });
  }

  private describe({ table, found }: Layer, entry: number, region = 0): JitCode {
    const code = new JitCode(this.context, table, entry, region);
    found.set(entry, code);
    return code;
  }
}
