// Node's loader takes longer over the sixty files of `stat` than a short command takes to run, so the build also
// copies them into one, as it does for other commands that are timed against perf's. Both loaders share require.cache:
// a module runs once, whichever of them comes to it first.
/* eslint-disable @typescript-eslint/no-require-imports -- this is a loader */
import { dirname } from 'node:path';
import { runWithCodeCache } from './code-cache';

type Wrapper = (
  exports: object,
  load: (request: string) => unknown,
  module: object,
  file: string,
  folder: string,
) => void;

export const PACKED_COMMANDS = ['stat', 'report', 'script'];

const DIST = `${dirname(__dirname)}/`;

/** path.resolve, for the requests that the compiler writes. That one is slow enough to show in a command's time. */
function resolve(folder: string, request: string): string {
  if (request.startsWith('/')) return request;
  if (request.startsWith('./')) return folder + request.slice(1);
  if (request.startsWith('../')) return resolve(folder.slice(0, folder.lastIndexOf('/')), request.slice(3));
  return request === '.' ? folder : `${folder}/${request}`;
}

/** Like require(), for a path below dist/ without its extension. */
export function requirePacked(command: string, path: string, typical: boolean): unknown {
  const wrappers = runWithCodeCache(`${DIST}cli/${command}.pack.js`, dirname(DIST), typical) as Partial<
    Record<string, Wrapper>
  >;

  function load(target: string): unknown {
    const stem = target.slice(DIST.length);
    const name = `${stem}.js` in wrappers ? `${stem}.js` : `${stem}/index.js`;
    const wrapper = target.startsWith(DIST) ? wrappers[name] : undefined;
    if (!wrapper) return require(target);

    const filename = DIST + name;
    const known = require.cache[filename];
    if (known) return known.exports;
    const entry = { id: filename, filename, exports: {}, loaded: true, children: [] };
    require.cache[filename] = entry as unknown as NodeJS.Module;
    const folder = dirname(filename);
    const loadFromHere = (request: string): unknown =>
      /^[./]/.test(request) ? load(resolve(folder, request)) : require(request);
    wrapper(entry.exports, loadFromHere, entry, filename, folder);
    return entry.exports;
  }
  return load(DIST + path);
}
