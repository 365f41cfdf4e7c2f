// Translates the arguments that the user typed into the kernel's fetch arguments at one site.
import { PerfError } from '../base/errors';
import { nearest } from '../base/nearest';
import { Tag } from '../symbols/dwarf/constants';
import type { Die } from '../symbols/dwarf/die';
import { loadFrom } from './addressing';
import { fetched, type Place } from './dwarf/expression';
import { isFromGcc, isOptimised } from './dwarf/functions';
import { findGlobal, localsAt } from './dwarf/scope';
import { shapeOf } from './dwarf/types';
import { fetchText } from './fetch';
import { VariableLocator } from './variable-locator';
import { symbolsAtEntry } from './lookup';
import { type Access, follow, typeError } from './operand';
import { type Site, siteName } from './site';
import type { Argument } from './syntax/argument';
import { syntaxError } from './syntax/text';
import type { ProbeTarget } from './target';

type VariableArgument = Extract<Argument, { kind: 'variable' }>;

export interface Fetch {
  /** If undefined, the kernel names it arg1, arg2 and so on. */
  name: string | undefined;
  /** `FETCH[:TYPE]` */
  text: string;
}

export interface SiteArguments {
  /** The site is moved past the prologue if the arguments are not available before it. */
  site: Site;
  fetches: Fetch[];
  /** The arguments that are missing from `fetches`, with the reason. */
  faults: Map<Argument, PerfError>;
}

export interface ArgumentContext {
  target: ProbeTarget;
  onReturn: boolean;
  warn: (message: string) => void;
}

const LOCATION_CODES = ['ERR_PROBE_LOCATION_NOT_HERE', 'ERR_PROBE_OPTIMIZED_OUT', 'ERR_PROBE_LOCATION_UNSUPPORTED'];

function rawFetch(
  { target, onReturn }: ArgumentContext,
  { text, name, cast }: Argument,
  fetch: string,
  root: string,
): Fetch {
  const { registers, specialRegisters } = target.architecture;
  const known = [...registers, ...specialRegisters];
  if (root.startsWith('%') && !known.includes(root.slice(1))) {
    throw syntaxError(text, `${root} is no register`, `The kernel knows ${known.map((one) => `%${one}`).join(' ')}.`);
  }
  if (root === '$retval' && !onReturn) throw syntaxError(text, '$retval needs a probe on %return');
  if (!target.isKernel && /^(?:@[A-Za-z_]|\$arg)/.test(root)) {
    throw syntaxError(text, `${root} works in the kernel only`, 'Name the variable, or its register.');
  }
  // The kernel reads a string at the address of the outermost load, so a bare register needs `+0(...)`.
  const place = /^u?string$/.test(cast ?? '') && /^(?:%|\$(?:retval|arg|stack))/.test(fetch) ? `+0(${fetch})` : fetch;
  return { name, text: cast === undefined ? place : `${place}:${cast.length === 1 ? `${cast}64` : cast}` };
}

function findVariable({ onReturn }: ArgumentContext, site: Site, frame: Die, name: string): Die {
  const locals = localsAt(frame, site.address);
  if (onReturn && locals.has(name)) {
    throw new PerfError('ERR_PROBE_NO_VARIABLE', `'${name}' is gone by the time that ${site.name} has returned`, {
      hint: 'A probe on %return can record $retval and global variables.',
    });
  }
  const variable = locals.get(name) ?? findGlobal(frame.unit, name);
  if (variable) return variable;
  const close = nearest(name, locals.keys());
  throw new PerfError('ERR_PROBE_NO_VARIABLE', `no variable '${name}' is in scope at ${siteName(site)}`, {
    hint: close ? `Did you mean '${close}'?` : '`perf-node probe -V` lists those that are.',
  });
}

/** The optimiser may drop a result that no caller uses. GCC marks such a clone with `.isra`; LLVM does not. */
function mayLackResult(target: ProbeTarget, frame: Die): boolean {
  if (!isOptimised(frame)) return false;
  const symbols = symbolsAtEntry(target, frame);
  return isFromGcc(frame)
    ? symbols.some(({ name }) => name.includes('.isra'))
    : symbols.every(({ isLocal }) => isLocal);
}

function returnedPlace({ target, onReturn, warn }: ArgumentContext, { text }: Argument, site: Site, frame: Die): Place {
  if (!onReturn) throw syntaxError(text, '$retval needs a probe on %return');
  const { kind, size } = shapeOf(frame.type);
  if (kind === 'void') throw typeError(`${site.name} returns nothing`);
  if (kind !== 'float' && kind !== 'aggregate' && size <= 8) {
    if (mayLackResult(target, frame)) {
      warn(`$retval means nothing if no caller uses the result of ${site.name}: the optimiser may have left it out`);
    }
    return { kind: 'value', value: fetched('$retval') };
  }
  const what = kind === 'float' ? 'a floating-point number' : 'more than one number';
  throw new PerfError('ERR_PROBE_LOCATION_UNSUPPORTED', `${site.name} returns ${what}, which $retval does not hold`);
}

function variableFetch(context: ArgumentContext, site: Site, frame: Die, argument: VariableArgument): Fetch {
  const { target, warn } = context;
  const { variable: name, steps, cast, userMemory } = argument;
  if (userMemory && !target.isKernel) throw syntaxError(argument.text, '@user is for probes in the kernel');
  const locator = new VariableLocator(target, site, frame);
  const variable = name === '$retval' ? frame : findVariable(context, site, frame, name);
  const path = steps.reduce(
    (all, step) => all + (step.kind === 'index' ? `[${step.index}]` : step.kind + step.member),
    name,
  );
  const placeOf = (found: ReturnType<VariableLocator['find']>, what: string): Place => {
    if (found.status === 'available') return found.place;
    throw locator.error(what, variable, found);
  };
  const access: Access = {
    load: (address) => locator.load(address),
    piece: (operations) =>
      placeOf(operations.length > 0 ? locator.evaluate(operations) : { status: 'elsewhere' }, path),
    unsupported(reason) {
      throw locator.error(path, variable, { status: 'unsupported', reason });
    },
  };
  const place =
    variable === frame ? returnedPlace(context, argument, site, frame) : placeOf(locator.find(variable), name);
  const operand = follow({ text: name, shape: shapeOf(variable.type), place, bitOffset: 0 }, steps, access);
  const lastLoad: Access['load'] = (address) => loadFrom(target, site, address, userMemory);
  const member = steps.findLast((step) => step.kind !== 'index')?.member;
  return {
    name: argument.name ?? member ?? (variable === frame ? undefined : name.split('::').at(-1)),
    text: fetchText(operand, cast, { ...access, lastLoad, warn }),
  };
}

function expand(context: ArgumentContext, site: Site, argument: Argument): Argument[] {
  if (argument.kind === 'raw') return [argument];
  if (!site.frame) {
    if (argument.kind !== 'variable' || argument.variable !== '$retval' || argument.steps.length > 0) {
      throw context.target.noDebugInfo(`the variables of ${site.name}`);
    }
    return [{ ...argument, kind: 'raw', fetch: '$retval', root: '$retval' }];
  }
  if (argument.kind === 'variable') return [argument];
  if (context.onReturn) throw syntaxError(argument.text, 'the variables are gone once a function has returned');
  return [...localsAt(site.frame, site.address)]
    .filter(([, { tag }]) => !argument.only || tag === Tag.parameter)
    .map(([variable]) => ({ ...argument, kind: 'variable', variable, steps: [], userMemory: false }));
}

function afterPrologue(context: ArgumentContext, site: Site, wanted: readonly Argument[]): Site {
  const { frame } = site;
  if (!frame || context.onReturn) return site;
  const locals = localsAt(frame, site.address);
  const locator = new VariableLocator(context.target, site, frame);
  for (const argument of wanted.flatMap((one) => expand(context, site, one))) {
    const variable = argument.kind === 'variable' ? locals.get(argument.variable) : undefined;
    const address = variable && locator.laterAddressFor(variable);
    if (address === undefined) continue;
    if (wanted.some(({ kind }) => kind === 'raw')) {
      context.warn(`the probe is after the prologue of ${site.name}, where registers may have changed`);
    }
    return { ...site, address, view: Infinity };
  }
  return site;
}

export function argumentsAt(context: ArgumentContext, asked: Site, wanted: readonly Argument[]): SiteArguments {
  const site = afterPrologue(context, asked, wanted);
  const result: SiteArguments = { site, fetches: [], faults: new Map() };
  for (const argument of wanted) {
    for (const one of expand(context, site, argument)) {
      try {
        if (one.kind === 'raw') result.fetches.push(rawFetch(context, one, one.fetch, one.root));
        if (one.kind === 'variable' && site.frame) result.fetches.push(variableFetch(context, site, site.frame, one));
      } catch (error) {
        if (!(error instanceof PerfError)) throw error;
        const isMissing = [...LOCATION_CODES, 'ERR_PROBE_NO_VARIABLE', 'ERR_PROBE_TYPE'].includes(error.code);
        if (!isMissing) throw error;
        if (argument.kind === 'all') context.warn(`${argument.text} leaves one out: ${error.message}`);
        else result.faults.set(argument, error);
      }
    }
  }
  return result;
}
