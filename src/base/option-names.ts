// An option that a call does not have is never an error, since programs pass objects that hold more. But one that looks
// like a mistake gets a warning: a name close to one of the call's own, or that of another call's option.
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

/** Infinity where the two are not alike. Short names are easily a letter or two apart by chance. */
function distance(given: string, own: string): number {
  const [shorter = '', longer = ''] = [plain(given), plain(own)].sort((a, b) => a.length - b.length);
  const allowed = shorter.length < 3 ? 0 : shorter.length < 6 ? 1 : 2;
  const edits = longer.length - shorter.length > allowed ? Infinity : editDistance(shorter, longer);
  if (edits <= allowed) return edits;
  // As `freq` for `frequency`, or `outputFile` for `output`.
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
