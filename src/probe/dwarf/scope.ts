import { At, Tag } from '../../symbols/dwarf/constants';
import { type Die, perDie } from '../../symbols/dwarf/die';
import { qualifiedName, scopesAt } from './functions';

const declaredIn = (scope: Die): Die[] =>
  scope.children
    .flatMap((child) => (child.tag === Tag.parameterPack ? child.children : child))
    .filter(({ tag }) => tag === Tag.variable || tag === Tag.parameter);

/** An instance omits its static and optimised-out variables, so add those from its abstract DIE. */
const variablesOf = perDie((scope): Die[] => {
  const own = declaredIn(scope);
  const origin = scope.reference(At.abstractOrigin);
  if (!origin) return own;
  // GCC lists an inlined instance's parameters backwards.
  const order = declaredIn(origin);
  const inherited = order.filter((one) => !own.some(({ lineage }) => lineage.includes(one)));
  const rank = (variable: Die): number => order.findIndex((one) => variable.lineage.includes(one));
  return [...own, ...inherited].sort((a, b) => rank(a) - rank(b));
});

/** The parameters that a call really passes, in order. */
export const passedParameters = (outer: Die): Die[] => declaredIn(outer).filter(({ tag }) => tag === Tag.parameter);

function withoutShadowed(variables: Die[], nameOf: (variable: Die) => string | undefined): Map<string, Die> {
  const named = new Map<string, Die>();
  for (const variable of variables) {
    const name = nameOf(variable);
    if (name !== undefined && !named.has(name)) named.set(name, variable);
  }
  return named;
}

/** The parameters and local variables of a frame that are in scope at an address, outermost first. */
export function localsAt(frame: Die, address: number): Map<string, Die> {
  const scopes = scopesAt(frame, address);
  const own = scopes.slice(scopes.findLastIndex((scope) => scope !== frame && scope.tag === Tag.inlined) + 1);
  const visible = new Set(withoutShadowed(own.flatMap(variablesOf), ({ name }) => name).values());
  const inOrder = own.reverse().flatMap(variablesOf);
  return withoutShadowed(inOrder, (variable) => (visible.has(variable) ? variable.name : undefined));
}

const isGlobal = (variable: Die): boolean => !variable.ancestors.some(({ tag }) => tag === Tag.function);
const isDefined = (variable: Die): boolean => (variable.own(At.location) ?? variable.own(At.constValue)) !== undefined;
const definedFirst = (variables: Die[]): Die[] => variables.sort((a, b) => Number(isDefined(b)) - Number(isDefined(a)));

/** The variables that a unit defines or declares outside its functions, by qualified name. */
export const globalsOf = perDie((unit) =>
  withoutShadowed(definedFirst(unit.dwarf.find([Tag.variable], '', unit).filter(isGlobal)), qualifiedName),
);

/** Finds a global by its qualified name or the end of it. The unit's own wins over one that another unit exports. */
export function findGlobal(unit: Die, wanted: string): Die | undefined {
  const name = wanted.split('::').at(-1) ?? '';
  const matching = (within?: Die): Die[] => {
    const all = unit.dwarf.find([Tag.variable], name, within).filter((one) => one.name === name && isGlobal(one));
    const exact = all.filter((one) => qualifiedName(one) === wanted);
    return definedFirst(exact.length > 0 ? exact : all.filter((one) => qualifiedName(one).endsWith(`::${wanted}`)));
  };
  return matching(unit)[0] ?? matching().find((one) => one.attribute(At.external) === true);
}
