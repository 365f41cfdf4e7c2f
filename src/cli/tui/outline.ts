import type { Line } from './line';

/** A line that may have others folded below it. */
export interface Branch<Subject> {
  /** Identifies it among its siblings, even after the tree is rebuilt. */
  key: string;
  subject: Subject;
  /** `mark` says whether it is open. */
  line(mark: string): Line;
  below?: () => Branch<Subject>[];
}

export interface Item<Subject> {
  branch: Branch<Subject>;
  parent: Item<Subject> | undefined;
  open: boolean;
}

/** Whether the user has opened a branch. Only the branches on a path to such a choice have a Fold. */
interface Fold {
  open?: boolean;
  /** The default for all descendants that have no choice of their own. */
  openBelow?: boolean;
  below: Map<string, Fold>;
}

function pathOf<Subject>(item: Item<Subject> | undefined): string[] {
  const path: string[] = [];
  for (let at = item; at; at = at.parent) path.push(at.branch.key);
  return path.reverse();
}

/** A tree, shown as the list of its unfolded lines. Open branches stay open when the tree is replaced. */
export class Outline<Subject> {
  items: Item<Subject>[] = [];
  private roots: readonly Branch<Subject>[] = [];
  private folds: Fold = { below: new Map() };

  show(roots: readonly Branch<Subject>[]): void {
    this.roots = roots;
    const items: Item<Subject>[] = (this.items = []);
    const pending: [Branch<Subject>, Item<Subject> | undefined, Fold | undefined, boolean][] = [];
    const queue = (branches: typeof roots, parent: Item<Subject> | undefined, fold: Fold | undefined, all: boolean) => {
      for (const branch of branches.toReversed()) pending.push([branch, parent, fold?.below.get(branch.key), all]);
    };
    queue(roots, undefined, this.folds, this.folds.openBelow ?? false);
    for (let next = pending.pop(); next; next = pending.pop()) {
      const [branch, parent, fold, all] = next;
      const item = { branch, parent, open: branch.below !== undefined && (fold?.open ?? all) };
      items.push(item);
      if (item.open) queue(branch.below?.() ?? [], item, fold, fold?.openBelow ?? all);
    }
  }

  line(index: number): Line {
    const item = this.items[index];
    return item?.branch.line(item.branch.below ? (item.open ? '-' : '+') : ' ') ?? [];
  }

  /** Opens or closes one level, or with `deep` all that is below. Without an item, that is everything. */
  fold(item: Item<Subject> | undefined, open: boolean, deep: boolean): void {
    let fold = this.folds;
    for (const key of pathOf(item)) {
      const next = fold.below.get(key) ?? { below: new Map<string, Fold>() };
      fold.below.set(key, next);
      fold = next;
    }
    fold.open = open;
    if (deep) {
      fold.openBelow = open;
      fold.below.clear();
    }
    this.show(this.roots);
  }

  /** The index of an item from an earlier list, or else of its nearest remaining ancestor. -1 if there is none. */
  find(earlier: Item<Subject> | undefined): number {
    const path = pathOf(earlier);
    let [found, depth] = [-1, 0];
    for (let index = 0; index < this.items.length && depth < path.length; index++) {
      const item = this.items[index];
      if (item?.parent === this.items[found] && item?.branch.key === path[depth]) [found, depth] = [index, depth + 1];
    }
    return found;
  }
}
