import { ANY_JIT } from '../../symbols/binary';
import type { SampleFilterOptions } from '../../samples/sample-filter';
import { Interner } from '../columns';
import { UNKNOWN } from '../frame-interner';
import type { ProfileBinary, ProfileFrame, ProfileModel } from '../model';
import { ROOT, StackTable } from '../stack-table';
import { type Cell, type KeyContext, type KeyName, type SortKey, sortKey } from './keys';

/** A sample or an entry passes if it matches one item of each list that is given. */
export interface ReportFilters extends Omit<SampleFilterOptions, 'cpus' | 'time'> {
  /** Keep only the functions whose name holds this text. Default: all. */
  symbolFilter?: string;
}

export interface Grouping extends ReportFilters, Pick<KeyContext, 'fullPaths' | 'timeQuantumNs' | 'sharedId'> {
  keys: readonly KeyName[];
  /** What the key 'parent' looks for in a stack, and from which end. */
  parent: { pattern: RegExp; outermost: boolean; required: boolean };
  /** These functions take the place of all that they call. */
  ignoreCallees?: RegExp;
}

export const FILTERED = -1;
const UNSEEN = -2;
const TASK_KEYS: readonly KeyName[] = ['pid', 'tid', 'tgid'];

/** The distinct cells of one key. */
class CellColumn {
  readonly cells = new Interner<string, Cell>();
  private readonly bySource = new Map<number, number>();

  constructor(
    readonly key: SortKey,
    private readonly context: KeyContext,
  ) {}

  idOf(source: number): number {
    const cell = this.key.cell(source, this.context);
    return this.cells.id(cell.id, () => cell);
  }

  /** Many rows have one source, whereas a frame is asked about once. */
  idOfRow(row: number): number {
    const source = this.key.ofRow?.(row, this.context) ?? 0;
    let id = this.bySource.get(source);
    if (id === undefined) this.bySource.set(source, (id = this.idOf(source)));
    return id;
  }
}

function namesOf(binary: ProfileBinary | undefined): string[] {
  if (!binary) return [UNKNOWN];
  return binary.generated ? [binary.path, binary.name, ANY_JIT] : [binary.path, binary.name];
}

function runsInSeveralProcesses({ frames }: ProfileModel): boolean {
  const first = frames.find(({ fn }) => fn.kind === 'js')?.binary;
  return frames.some(({ fn, binary }) => fn.kind === 'js' && binary?.name !== first?.name);
}

function frameTest({ dsos, symbols, symbolFilter }: ReportFilters): (frame: ProfileFrame) => boolean {
  const [binaries, names] = [dsos && new Set(dsos), symbols && new Set(symbols)];
  return ({ fn, binary }) =>
    (!binaries || namesOf(binary).some((name) => binaries.has(name))) &&
    (!names || (fn.named && (names.has(fn.label) || names.has(fn.name)))) &&
    (symbolFilter === undefined || (fn.named && fn.label.includes(symbolFilter)));
}

/** For each stack, the node within it whose function matches, or ROOT. */
function matchingNodes(model: ProfileModel, pattern: RegExp, outermost: boolean): Int32Array {
  const { size, parent, frame } = model.stacks;
  const matches = model.functions.map(({ named, label }) => named && label.search(pattern) >= 0);
  const found = new Int32Array(size);
  for (let node = 1; node < size; node++) {
    const outer = found[parent[node] ?? ROOT] ?? ROOT;
    found[node] = matches[model.frame(frame[node] ?? 0).fn.id] && !(outermost && outer !== ROOT) ? node : outer;
  }
  return found;
}

/**
 * Sorts samples and frames into entries. An entry is a pair of classes: that of a sample, by the keys that hold for
 * its whole stack, and that of a frame, by the rest. A class is a list of cell ids, interned as a stack is.
 */
export class Classifier {
  private readonly classes = new StackTable();
  private readonly columns: CellColumn[];
  private readonly rowColumns: CellColumn[];
  private readonly frameColumns: CellColumn[];
  private readonly frameClasses: Int32Array;
  private readonly passesFrame: (frame: ProfileFrame) => boolean;
  private readonly passesThread: boolean[];
  private readonly context: KeyContext;
  /** For each stack, the node at which `ignoreCallees` ends it, or ROOT. */
  readonly cuts: Int32Array | undefined;

  constructor(
    private readonly model: ProfileModel,
    private readonly grouping: Grouping,
  ) {
    const { comms, pids, tids, parent, ignoreCallees } = grouping;
    const { samples, stacks } = model;
    const modes = new Map<number, number>();
    for (let row = 0; row < samples.size && !model.contents.branches; row++) {
      const frame = model.frame(samples.frame[row] ?? 0);
      if (!frame.binary) modes.set(frame.id, samples.mode[row] ?? 0);
    }
    let parents: Int32Array | undefined;
    this.context = {
      ...grouping,
      model,
      mergesProcesses: !grouping.keys.some((key) => TASK_KEYS.includes(key)) && runsInSeveralProcesses(model),
      modeOf: ({ id }) => modes.get(id),
      parentOf(row) {
        parents ??= matchingNodes(model, parent.pattern, parent.outermost);
        const node = parents[samples.stack[row] ?? ROOT] ?? ROOT;
        return node === ROOT ? -1 : (stacks.frame[node] ?? -1);
      },
    };
    this.columns = grouping.keys.map((name) => new CellColumn(sortKey(name), this.context));
    this.rowColumns = this.columns.filter(({ key }) => key.ofRow);
    this.frameColumns = this.columns.filter(({ key }) => !key.ofRow);
    this.frameClasses = new Int32Array(model.frames.length).fill(UNSEEN);
    this.passesFrame = frameTest(grouping);
    this.passesThread = model.threads.map(
      ({ comm, pid, tid }) =>
        (comms?.includes(comm) ?? true) && (pids?.includes(pid) ?? true) && (tids?.includes(tid) ?? true),
    );
    this.cuts = ignoreCallees && matchingNodes(model, ignoreCallees, true);
  }

  classOfRow(row: number): number {
    if (!this.passesThread[this.model.samples.thread[row] ?? 0]) return FILTERED;
    if (this.grouping.parent.required && this.context.parentOf(row) < 0) return FILTERED;
    let found = ROOT;
    for (const column of this.rowColumns) found = this.classes.child(found, column.idOfRow(row));
    return found;
  }

  classOfFrame(id: number): number {
    const found = this.frameClasses[id] ?? FILTERED;
    if (found !== UNSEEN) return found;
    return (this.frameClasses[id] = this.passesFrame(this.model.frame(id)) ? this.newClassOfFrame(id) : FILTERED);
  }

  /** Apart from `classOfFrame`, which would otherwise allocate this closure's scope on each of its many calls. */
  private newClassOfFrame(id: number): number {
    return this.frameColumns.reduce((outer, column) => this.classes.child(outer, column.idOf(id)), ROOT);
  }

  /** In the order of the keys. */
  cells(rowClass: number, frameClass: number): Cell[] {
    const { parent, frame: cellId } = this.classes;
    const found = new Array<Cell>(this.columns.length);
    for (let position = found.length - 1; position >= 0; position--) {
      const { key, cells } = this.columns[position] as CellColumn;
      const node = key.ofRow ? rowClass : frameClass;
      found[position] = cells.list[cellId[node] ?? 0] as Cell;
      if (key.ofRow) rowClass = parent[node] ?? ROOT;
      else frameClass = parent[node] ?? ROOT;
    }
    return found;
  }
}
