import { basename } from 'node:path';
import type { ProfileFunction, ProfileModel } from '../model';

/** The key by which a function is matched at one stage, or undefined if it takes no part in that stage. */
type Identity = (fn: ProfileFunction) => string | undefined;

/** Native code goes by its binary's name and its own, as in perf, so that a rebuilt program still matches. */
const exactly: Identity = ({ label, binary, inlined }) => `${binary?.name}\0${binary && inlined}\0${label}`;

function inScript(place: (file: string, fn: ProfileFunction) => string): Identity {
  return (fn) => (fn.file === undefined ? undefined : `${fn.name}\0${place(fn.file, fn)}`);
}

function ifNamed(identity: Identity): Identity {
  return (fn) => (fn.name === '(anonymous)' ? undefined : identity(fn));
}

/** For JavaScript that has moved: to another folder, to another line, or both. */
const LOOSER: Identity[] = [
  inScript((file, { line, column }) => `${basename(file)}:${line}:${column}`),
  ifNamed(inScript((file) => file)),
  ifNamed(inScript((file) => basename(file))),
];

/** The functions whose key no other function shares. */
function unambiguous(functions: Iterable<ProfileFunction>, identity: Identity): Map<string, ProfileFunction | null> {
  const found = new Map<string, ProfileFunction | null>();
  for (const fn of functions) {
    const key = identity(fn);
    if (key !== undefined) found.set(key, found.has(key) ? null : fn);
  }
  return found;
}

/**
 * Finds which functions of several recordings are the same. The result is indexed by model and then by function id.
 * Functions that match all lead to one object, the first of them.
 */
export function matchFunctions(models: readonly ProfileModel[]): ProfileFunction[][] {
  const known = new Map<string | undefined, ProfileFunction>();
  return models.map(({ functions }) => {
    const matches = functions.map((fn) => known.get(exactly(fn)));
    const free = new Set(known.values());
    for (const match of matches) if (match) free.delete(match);
    for (const identity of LOOSER) {
      const theirs = unambiguous(free, identity);
      const unmatched = functions.filter(({ id }) => !matches[id]);
      for (const [key, fn] of unambiguous(unmatched, identity)) {
        const match = theirs.get(key);
        if (fn && match && free.delete(match)) matches[fn.id] = match;
      }
    }
    return functions.map((fn) => {
      const match = matches[fn.id] ?? known.get(exactly(fn)) ?? fn;
      known.set(exactly(fn), match);
      return match;
    });
  });
}
