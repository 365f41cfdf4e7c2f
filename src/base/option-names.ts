// An unknown option is never an error, because programs pass objects that have other properties too. It gets a warning
// if it looks like a mistake: its name is close to one of the call's options, or belongs to another call.
import { editDistance } from './nearest';
import { OPTION_TABLE } from './option-table';

export interface MisnamedOption {
  message: string;
  /** The call's own option that was probably meant. */
  meant: string | undefined;
}

const MOST_CALLS_NAMED = 3;
const SHORTEST_STEM = 4;

const ownNames = new Map<string, ReadonlySet<string>>();

function namesOf(call: string): ReadonlySet<string> {
  let names = ownNames.get(call);
  if (!names) ownNames.set(call, (names = new Set(OPTION_TABLE.find(([name]) => name === call)?.[1].split(' '))));
  return names;
}

const plain = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

/** How different two names are, or Infinity if they are not alike. Short names must match more closely. */
function distance(given: string, own: string): number {
  const [shorter = '', longer = ''] = [plain(given), plain(own)].sort((a, b) => a.length - b.length);
  const allowed = shorter.length < 3 ? 0 : shorter.length < 6 ? 1 : 2;
  const edits = longer.length - shorter.length > allowed ? Infinity : editDistance(shorter, longer);
  if (edits <= allowed) return edits;
  // One name may be a prefix of the other, such as `freq` for `frequency`, or `outputFile` for `output`.
  return shorter.length >= SHORTEST_STEM && longer.startsWith(shorter) ? longer.length : Infinity;
}

function describe(call: string, name: string): MisnamedOption | [] {
  const ignored = `${call} has no option '${name}', and ignores it`;
  const [closest] = [...namesOf(call)]
    .map((own) => ({ own, edits: distance(name, own) }))
    .filter(({ edits }) => edits < Infinity)
    .sort((a, b) => a.edits - b.edits);
  if (closest) return { message: `${ignored}. Did you mean '${closest.own}'?`, meant: closest.own };
  const owners = OPTION_TABLE.map(([other]) => other).filter((other) => namesOf(other).has(name));
  if (owners.length === 0) return [];
  // Functions come before methods.
  const shown = owners.sort((a, b) => Number(a.includes('.')) - Number(b.includes('.'))).slice(0, MOST_CALLS_NAMED);
  const more = owners.length > shown.length ? ' and others' : '';
  return { message: `${ignored}. It belongs to ${shown.join(', ')}${more}`, meant: undefined };
}

export function misnamedOptions(call: string, options: object): MisnamedOption[] {
  const own = namesOf(call);
  if (own.size === 0) return [];
  return Object.entries(options).flatMap(([name, value]) =>
    own.has(name) || value === undefined ? [] : describe(call, name),
  );
}
