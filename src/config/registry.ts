import { nearest } from '../base/nearest';
import { VARIABLES, type Variable } from './variables';

/** Variables for features that perf-node omits by design, and the note that is added to their descriptions. */
const LEFT_OUT: [RegExp, string][] = [
  [/^(intel-pt|auxtrace|itrace)\./, 'perf-node does not decode hardware traces.'],
  [/^llvm\./, 'perf-node does not compile BPF programs.'],
  [/^gtk\./, 'perf-node has no GTK browser.'],
  [/^annotate\.(objdump|addr2line)$/, 'perf-node runs neither objdump nor addr2line.'],
];

export const REGISTRY: ReadonlyMap<string, Variable> = new Map(
  Object.entries<Variable>(VARIABLES).map(([name, variable]) => {
    const note = LEFT_OUT.find(([pattern]) => pattern.test(name))?.[1];
    return [name, note ? { ...variable, meaning: `${variable.meaning} ${note}` } : variable];
  }),
);

const PLACEHOLDER = /<\w+>/;

export const FIXED_NAMES = [...REGISTRY.keys()].filter((name) => !PLACEHOLDER.test(name));

const FAMILIES = [...REGISTRY.keys()]
  .filter((name) => PLACEHOLDER.test(name))
  .map((name) => ({ name, pattern: new RegExp(`^${name.replaceAll('.', '\\.').replace(PLACEHOLDER, '(.+)')}$`, 'i') }));

export interface KnownVariable extends Variable {
  /** As in the registry, such as `pager.<command>`. */
  name: string;
  /** The spelling under which perf acts on it, such as `pager.report`. */
  key: string;
}

/** Finds a variable whatever the letter case of `key`. */
export function findVariable(key: string): KnownVariable | undefined {
  const lower = key.toLowerCase();
  const name = REGISTRY.has(lower) ? lower : FAMILIES.find(({ pattern }) => pattern.test(key))?.name;
  const variable = REGISTRY.get(name ?? '');
  if (name === undefined || !variable) return undefined;
  // Commands are all lower case, but a name of the user's choosing keeps its capitals.
  const [before = '', after = ''] = name.split(PLACEHOLDER);
  const chosen =
    name === lower || name.includes('<command>') ? undefined : key.slice(before.length, -after.length || undefined);
  return { ...variable, name, key: chosen === undefined ? lower : before + chosen + after };
}

/** The variable of which an unknown key is probably a typo. */
export function likelyMeant(key: string): string | undefined {
  // The sections `pager` and `scripts` accept any name, so there only the section can be misspelt.
  const [, section = '', name = ''] = /^([^.]{4,})(\..+)$/.exec(key) ?? [];
  const family = nearest(section, ['pager', 'scripts']);
  return nearest(key, FIXED_NAMES) ?? (family && family + name);
}
