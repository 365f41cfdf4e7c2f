// Charges each sample to one function, and sums by function and by package.
import type { Attribution, Work } from '../profile/attribution';
import { Interner } from '../profile/columns';
import { lineText, lineWeights, totalsBy } from '../profile/function-lines';
import type { ProfileFrame, ProfileFunction, ProfileModel } from '../profile/model';
import { ROOT } from '../profile/stack-table';
import type { SummaryFunction, SummaryPackage } from './types';

const MOST_FUNCTIONS = 50;
const MOST_LINES = 5;

/** One event's total period in each stack, and what is needed to interpret it. */
export interface Weighed {
  model: ProfileModel;
  attribution: Attribution;
  periods: Float64Array;
  percent: (period: number) => number;
}

interface Charges {
  id: number;
  fn: ProfileFunction;
  period: number;
  works: Map<Work, number>;
  /** By the node that was charged. */
  nodes: Map<number, number>;
}

export function addTo<Key>(sums: Map<Key, number>, key: Key, amount: number): void {
  sums.set(key, (sums.get(key) ?? 0) + amount);
}

const heaviest = <Key>(sums: Map<Key, number>): [Key, number][] => [...sums].sort(([, a], [, b]) => b - a);

/** The innermost `node_modules` decides, which also suits pnpm's store and Yarn's archives. */
function packageOf({ origin, file = '' }: ProfileFunction): string | null {
  return origin === 'dependency' ? (/^(?:.*\/)?node_modules\/((?:@[^/]+\/)?[^/]+)/s.exec(file)?.[1] ?? '.yarn') : null;
}

/** The inlined and the normal form of a function get the same key. */
const identity = ({ label, binary }: ProfileFunction): string => `${binary?.path} ${label}`;

export class FunctionCharges {
  private readonly charges = new Interner<string, Charges>();
  /** By function. */
  private readonly ids: number[];

  constructor(private readonly weighed: Weighed) {
    const { model, attribution, periods } = weighed;
    this.ids = model.functions.map((fn) =>
      this.charges.id(identity(fn), (id) => ({ id, fn, period: 0, works: new Map(), nodes: new Map() })),
    );
    periods.forEach((period, stack) => {
      const node = period > 0 ? this.chargedIn(stack) : ROOT;
      if (node === ROOT) return;
      const charges = this.charges.list[this.idAt(node)] as Charges;
      charges.period += period;
      addTo(charges.works, attribution.workOf(stack), period);
      addTo(charges.nodes, node, period);
    });
  }

  functions(withSource: boolean): SummaryFunction[] {
    const { model, attribution, periods, percent } = this.weighed;
    const keys = Int32Array.from(model.frames, ({ fn }) => this.ids[fn.id] ?? 0);
    const totals = totalsBy(model, periods, keys);
    const lines = lineWeights(model, attribution, periods);
    const top = this.charges.list.filter(({ period }) => period > 0).sort((a, b) => b.period - a.period);
    return top.slice(0, MOST_FUNCTIONS).map((charges) => {
      const { id, fn, period, works } = charges;
      const hottest = [...(lines.get(fn.label) ?? [])].filter(([, { self }]) => self > 0);
      hottest.sort(([, a], [, b]) => b.self - a.self);
      return {
        ...{ name: fn.name, file: fn.file ?? null, line: fn.line ?? null, binary: fn.binary?.path ?? null },
        ...{ package: packageOf(fn), percent: percent(period), totalPercent: percent(totals.get(id) ?? 0) },
        categories: Object.fromEntries(heaviest(works).map(([work, part]) => [work, percent(part)])),
        lines: hottest.slice(0, MOST_LINES).map(([line, { self }]) => {
          return { line, percent: percent(self), text: withSource ? lineText(model, fn, line) : null };
        }),
        caller: this.mainCaller(charges),
      };
    });
  }

  packages(): SummaryPackage[] {
    const { percent } = this.weighed;
    const [own, charged] = [new Map<string, number>(), new Map<string, number>()];
    for (const { fn, period, works } of this.charges.list) {
      const name = packageOf(fn);
      if (name === null || period === 0) continue;
      addTo(own, name, works.get('dependencies') ?? 0);
      addTo(charged, name, period);
    }
    return heaviest(own).map(([name, period]) => {
      return { name, percent: percent(period), chargedPercent: percent(charged.get(name) ?? 0) };
    });
  }

  private idAt(node: number): number {
    return this.ids[this.weighed.attribution.frameAt(node).fn.id] ?? 0;
  }

  /**
   * The node to charge. A stack without JavaScript goes to its innermost function outside the kernel, except that V8's
   * background work goes to none.
   */
  private chargedIn(stack: number): number {
    const { attribution, model } = this.weighed;
    const script = attribution.chargedIn(stack);
    if (script !== ROOT || ['gc', 'compile'].includes(attribution.workOf(stack))) return script;
    for (let node = stack; node !== ROOT; node = model.stacks.parent[node] ?? ROOT)
      if (!['kernel', 'profiler'].includes(attribution.roleAt(node))) return node;
    return stack;
  }

  /** The caller of a node. It skips recursive calls and, for a function of the program, Node's own frames. */
  private callerOf(node: number): number {
    const { attribution, model } = this.weighed;
    const isScript = attribution.scriptIn(node) === node;
    let caller = node;
    do {
      const above = model.stacks.parent[caller] ?? ROOT;
      caller = isScript ? attribution.chargedIn(above) : above;
    } while (caller !== ROOT && this.idAt(caller) === this.idAt(node));
    return caller;
  }

  private mainCaller({ nodes, period }: Charges): SummaryFunction['caller'] {
    const [byFunction, byFrame] = [new Map<number | undefined, number>(), new Map<ProfileFrame, number>()];
    for (const [node, part] of nodes) {
      const caller = this.callerOf(node);
      if (caller === ROOT) continue;
      addTo(byFunction, this.idAt(caller), part);
      addTo(byFrame, this.weighed.attribution.frameAt(caller), part);
    }
    const [id, part = 0] = heaviest(byFunction)[0] ?? [];
    const [frame] = heaviest(byFrame).find(([{ fn }]) => this.ids[fn.id] === id) ?? [];
    if (!frame) return null;
    const { fn, file = null, line = null } = frame;
    return { name: fn.name, file, line, percent: Math.round((1e4 * part) / period) / 100 };
  }
}
