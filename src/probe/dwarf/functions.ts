// A "frame" is one instance of a function in the code, inlined or not. Its "outer" frame is the one really called.
import { At, Tag } from '../../symbols/dwarf/constants';
import { type Die, type Dwarf, perDie } from '../../symbols/dwarf/die';
import { rowsOfFunction } from './line-table';

export const isFrame = ({ tag }: Die): boolean => tag === Tag.function || tag === Tag.inlined;

export function outerFrame(die: Die): Die {
  return [die, ...die.ancestors].find(({ tag }) => tag === Tag.function) ?? die;
}

/** A frame's entry address. Undefined for a declaration, and for the abstract DIE that instances share. */
export const entryOf = perDie((frame): number | undefined => {
  const entry = frame.own(At.entryPc);
  if (entry instanceof Float64Array) return entry[0];
  const start = frame.ranges[0]?.start;
  return start === undefined ? undefined : start + (typeof entry === 'bigint' ? Number(entry) : 0);
});

export const entryViewOf = (frame: Die): number => frame.number(At.entryView) ?? 0;

/** Where a function is declared. For a lambda, GCC records that only on the enclosing class. */
export const declarationOf = perDie((frame) => {
  const holder = frame.holderOf(At.declLine) ? frame : (frame.lineage.at(-1)?.ancestors[0] ?? frame);
  return {
    file: holder.file(At.declFile),
    line: holder.number(At.declLine) ?? 0,
    column: holder.number(At.declColumn),
  };
});

/** As in `shapes::Circle::area`. */
export const qualifiedName = perDie((die): string => {
  const parts = [die.name ?? '?'];
  for (const scope of die.lineage.at(-1)?.ancestors.slice(0, -1) ?? []) {
    if (scope.tag === Tag.block) continue;
    parts.unshift(scope.name ?? (scope.tag === Tag.namespace ? '(anonymous namespace)' : '(anonymous)'));
  }
  return parts.join('::');
});

/**
 * Whether this is the inlined rest of a split function. GCC splits a function whose start is worth inlining, and may
 * inline the rest too. The call site is then the function's own declaration.
 */
export function isInlinedPart(frame: Die): boolean {
  const same = (call: number, declared: number): boolean => frame.number(call) === frame.number(declared);
  return (
    frame.tag === Tag.inlined &&
    isFromGcc(frame) &&
    same(At.callLine, At.declLine) &&
    same(At.callColumn, At.declColumn) &&
    frame.file(At.callFile) === frame.file(At.declFile)
  );
}

export const isFromGcc = (die: Die): boolean => die.unit.text(At.producer)?.startsWith('GNU ') ?? false;

/** clang does not record its options, but it emits location lists and call site information only when it optimises. */
export const isOptimised = perDie((outer): boolean => {
  const level = outer.unit.text(At.producer)?.match(/(?<= )-O\S*/g)?.at(-1); // prettier-ignore
  if (!isFromGcc(outer) && (outer.own(At.allCalls) ?? outer.own(At.gnuAllCalls)) === true) return true;
  return (level ?? '-O0') !== '-O0' || outer.children.some((child) => child.locations(At.location).isList);
});

/** The first address after the prologue. In unoptimised code, the parameters are in the stack frame from there on. */
export const prologueEnd = perDie((outer): number => {
  const entry = entryOf(outer) ?? 0;
  const rows = rowsOfFunction(outer).filter(({ address }) => address >= entry);
  const row = rows.find(({ endsPrologue }) => endsPrologue) ?? rows.find(({ address }) => address > entry);
  return row?.address ?? entry;
});

/** A unit's functions that have code of their own. */
export const functionsOf = perDie((unit) =>
  unit.dwarf.find([Tag.function], '', unit).filter(({ ranges }) => ranges.length > 0),
);

export function functionAt(dwarf: Dwarf, address: number): Die | undefined {
  for (const unit of dwarf.units()) {
    const found = unit.contains(address) && functionsOf(unit).find((outer) => outer.contains(address));
    if (found) return found;
  }
  return undefined;
}

/** The blocks and inlined calls directly inside a scope. */
export const innerScopes = perDie((scope) =>
  scope.children.filter(({ tag }) => tag === Tag.block || tag === Tag.inlined),
);

/** The blocks and inlined calls that contain the address, from the innermost out to `scope`. */
export function scopesAt(scope: Die, address: number): Die[] {
  const scopes = [scope];
  for (const outer of scopes) {
    const inner = innerScopes(outer).find((child) => child.contains(address));
    if (inner) scopes.push(inner);
  }
  return scopes.reverse();
}
