import { PerfError } from '../base/errors';
import type { LocationEntry, Locations, Operation } from '../native/debug-info';
import { At, Op, Tag } from '../symbols/dwarf/constants';
import { type Die, perDie, type Range } from '../symbols/dwarf/die';
import { loadFrom } from './addressing';
import { passedPlace } from './calling-convention';
import { A_SUM, constant, type Context, evaluate, evaluateBase, type Place, Unmappable } from './dwarf/expression';
import { fetched, type Value, valueFetch } from './dwarf/expression';
import { isFromGcc, isOptimised, outerFrame, prologueEnd, scopesAt } from './dwarf/functions';
import { rowsOfFunction } from './dwarf/line-table';
import type { GotSlot } from './got';
import { symbolsAtEntry } from './lookup';
import { rangesName, type Site, siteName } from './site';
import type { ProbeTarget } from './target';

export type Whereabouts =
  | { status: 'available'; place: Place }
  | { status: 'elsewhere' | 'optimized-out' }
  | { status: 'unsupported'; reason: string };

const NOWHERE: Locations = { isList: false, cutShort: false, entries: [] };

const locationsOf = perDie((variable): Locations => {
  const locations = variable.holderOf(At.location)?.locations(At.location) ?? NOWHERE;
  return { ...locations, entries: locations.entries.filter(({ expression }) => expression.length > 0) };
});

const usesFrame = (expression: Operation[]): boolean => expression.some(({ code }) => code === Op.fbreg);

/** Whether the variable has a single location in the stack frame, which is not valid until the prologue has run. */
function livesInFrame(variable: Die, outer: Die): boolean {
  const { isList, entries } = locationsOf(variable);
  const expression = entries[0]?.expression ?? [];
  if (isList || !usesFrame(expression)) return false;
  // A slot at or above the canonical frame address was written by the caller, so it is valid from the start.
  const base = outer.locations(At.frameBase).entries[0]?.expression;
  const isAbove = expression[0]?.code === Op.fbreg && expression[0].first >= 0;
  return !(isAbove && base?.length === 1 && base[0]?.code === Op.callFrameCfa);
}

const frameRuleAt = ({ dwarf }: Die, address: number): string | undefined =>
  dwarf.native
    .frameAddress(address)
    ?.flatMap(({ code, first, second }) => [code, first, second])
    .join();

/** Whether the function ever changes the stack pointer or the frame pointer. */
const movesFrame = perDie(
  (outer) => new Set(rowsOfFunction(outer).map(({ address }) => frameRuleAt(outer, address))).size > 1,
);

/** The location at the site. No instruction runs between the views of one address, so another view will do. */
function entryAt({ isList, entries }: Locations, { address, view }: Site): LocationEntry | undefined {
  if (!isList) return entries[0];
  const reached = (at: number, atView: number): boolean => at < address || (at === address && atView <= view);
  return (
    entries.find(({ start, startView, end, endView }) => reached(start, startView) && !reached(end, endView)) ??
    entries.find(({ start }) => start === address && view !== Infinity)
  );
}

/** Rejects a value that needs an addition. The kernel can dereference such a pointer, but cannot record it. */
export function asWhole(found: Whereabouts): Whereabouts {
  const isSum = found.status === 'available' && found.place.kind === 'value' && !valueFetch(found.place.value);
  return isSum ? { status: 'unsupported', reason: A_SUM } : found;
}

/** Says where variables are when the probe at one site is hit. */
export class VariableLocator implements Context {
  readonly architecture;
  readonly atEntry: boolean;
  private readonly outer: Die;

  constructor(
    private readonly target: ProbeTarget,
    private readonly site: Site,
    readonly frame: Die,
  ) {
    this.architecture = target.architecture;
    this.atEntry = site.address === site.outer.entry;
    this.outer = outerFrame(frame);
  }

  frameBase(): Value {
    const expression = entryAt(this.outer.locations(At.frameBase), this.site)?.expression;
    return evaluateBase(expression && !usesFrame(expression) ? expression : undefined, this);
  }

  frameAddress(): Value {
    const rule = this.outer.dwarf.native.frameAddress(this.site.address);
    const isCircular = rule?.some(({ code }) => code === Op.callFrameCfa || code === Op.fbreg);
    return evaluateBase(isCircular ? undefined : rule, this);
  }

  load(address: Value): string {
    return loadFrom(this.target, this.site, address);
  }

  /** The address after the prologue, if a probe on the function's entry must move there to read this variable. */
  laterAddressFor(variable: Die): number | undefined {
    const waits =
      this.atEntry && livesInFrame(variable, this.outer) && !isOptimised(this.outer) && !this.passed(variable);
    return waits ? prologueEnd(this.outer) : undefined;
  }

  find(variable: Die): Whereabouts {
    const locations = locationsOf(variable);
    if (locations.entries.length === 0 && !locations.cutShort) return this.findWithoutLocation(variable);
    if (this.awaitsPrologue(variable)) {
      const place = this.passed(variable);
      return place ? { status: 'available', place } : { status: 'elsewhere' };
    }
    const entry = entryAt(locations, this.site);
    if (entry) return this.evaluate(entry.expression);
    if (!locations.cutShort) return { status: 'elsewhere' };
    return { status: 'unsupported', reason: 'described in a way that libdw cannot read' };
  }

  evaluate(expression: Operation[]): Whereabouts {
    try {
      const place = evaluate(expression, this);
      if (place.kind !== 'memory' || place.address.base !== 'file') return { status: 'available', place };
      const address = Number(place.address.offset);
      if (address === 0) return { status: 'optimized-out' };
      return this.throughGot(({ definedAt }) => definedAt === address) ?? { status: 'available', place };
    } catch (error) {
      if (error instanceof Unmappable) return { status: 'unsupported', reason: error.message };
      throw error;
    }
  }

  /** The ranges in which a local variable has a location, as offsets from the function's entry. */
  ranges(variable: Die, accept: (entry: LocationEntry) => boolean = () => true): [number, number][] {
    const { isList, entries } = locationsOf(variable);
    const scope = scopesAt(this.frame, this.site.address).find(({ children }) => children.includes(variable));
    let ranges: Range[] = isList ? entries.filter(accept) : (scope ?? this.frame).ranges;
    if (!isList && !entries.some(accept) && variable.attribute(At.constValue) === undefined) ranges = [];
    const { entry } = this.site.outer;
    if (this.awaitsPrologue(variable) && !this.passed(variable) && this.laterAddressFor(variable) === undefined) {
      ranges = ranges.map(({ start, end }) => ({ start: start === entry ? prologueEnd(this.outer) : start, end }));
    }
    const held = ranges.filter(({ start, end }) => start < end).sort((a, b) => a.start - b.start);
    return held.map(({ start, end }) => [start - entry, end - entry]);
  }

  /** Why `name`, which is `variable` or a part of it, cannot be read here. */
  error(name: string, variable: Die, whereabouts: Exclude<Whereabouts, { status: 'available' }>): PerfError {
    const { outer } = this.site;
    const here = siteName(this.site);
    if (whereabouts.status === 'optimized-out') {
      return new PerfError('ERR_PROBE_OPTIMIZED_OUT', `'${name}' was optimised out: it has no location anywhere`, {
        hint: 'Build with -Og or -O0 to keep it.',
      });
    }
    // Do not suggest a range that includes this address, as one may if only a part or the frame is missing.
    const offset = this.site.address - outer.entry;
    const isElsewhere = ([start, end]: [number, number]): boolean => offset < start || offset >= end;
    const readable = this.ranges(variable, ({ expression }) => this.isReadable(expression)).filter(isElsewhere);
    const hint = readable.length > 0 ? `It can be read at ${rangesName(outer.name, readable)}.` : undefined;
    if (whereabouts.status === 'unsupported') {
      const message = `'${name}' cannot be read at ${here}: it is ${whereabouts.reason}`;
      return new PerfError('ERR_PROBE_LOCATION_UNSUPPORTED', message, { hint });
    }
    const all = this.ranges(variable).filter(isElsewhere);
    const elsewhere = name === variable.name && all.length > 0 ? `, only at ${rangesName(outer.name, all)}` : '';
    return new PerfError('ERR_PROBE_LOCATION_NOT_HERE', `'${name}' has no location at ${here}${elsewhere}`, {
      hint: readable.length < all.length ? hint : 'Probe another line, or one of those offsets.',
    });
  }

  private isReadable(expression: Operation[]): boolean {
    const found = expression.some(({ code }) => code === Op.entryValue) ? undefined : this.evaluate(expression);
    return found !== undefined && asWhole(found).status === 'available';
  }

  private findWithoutLocation(variable: Die): Whereabouts {
    const value = variable.attribute(At.constValue);
    if (typeof value === 'bigint') return { status: 'available', place: { kind: 'value', value: constant(value) } };
    if (Buffer.isBuffer(value) && value.length <= 8) {
      const number = Buffer.concat([value], 8).readBigInt64LE();
      return { status: 'available', place: { kind: 'value', value: constant(number) } };
    }
    if (value !== undefined) return { status: 'unsupported', reason: 'a constant of more than 64 bits' };
    if (variable.own(At.declaration) !== true) return { status: 'optimized-out' };
    const name = variable.text(At.linkageName) ?? variable.name ?? '';
    const imported = this.throughGot((slot) => slot.name === name);
    if (imported) return imported;
    const symbol = this.target.symbols(name).find((one) => one.name.split('@')[0] === name && !one.isLocal);
    if (!symbol) return { status: 'unsupported', reason: 'thread-local, or defined in another file' };
    return {
      status: 'available',
      place: { kind: 'memory', address: { base: 'file', offset: BigInt(symbol.address) } },
    };
  }

  private throughGot(isWanted: (slot: GotSlot) => boolean): Whereabouts | undefined {
    const slot = this.target.gotSlots.find(isWanted);
    const address = slot && fetched(this.load({ base: 'file', offset: BigInt(slot.address) }));
    return address && { status: 'available', place: { kind: 'memory', address } };
  }

  private awaitsPrologue(variable: Die): boolean {
    if (!livesInFrame(variable, this.outer) || (variable.tag !== Tag.parameter && isOptimised(this.outer)))
      return false;
    const { address, outer } = this.site;
    const end = prologueEnd(this.outer);
    if (address >= outer.entry && address < end) return true;
    // LLVM's frame base is a register, and it may delay the prologue until a path needs it (shrink-wrapping).
    if (isFromGcc(this.outer) || variable.tag !== Tag.parameter) return this.atEntry;
    return frameRuleAt(this.outer, address) === frameRuleAt(this.outer, outer.entry) && movesFrame(this.outer);
  }

  /** Where the calling convention puts a parameter. An optimiser may change that, unless the function is exported. */
  private passed(parameter: Die): Place | undefined {
    const { outer, target } = this;
    if (!this.atEntry) return undefined;
    const keepsConvention = !isOptimised(outer) || symbolsAtEntry(target, outer).some(({ isLocal }) => !isLocal);
    return keepsConvention ? passedPlace(outer, parameter, this.architecture) : undefined;
  }
}
