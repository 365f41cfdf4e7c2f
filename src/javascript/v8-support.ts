// Which features work with the V8 in a binary. For an unknown version, a child process of that binary tests each
// feature, so that a crash is harmless. The result is cached by build id.
import type * as ChildProcess from 'node:child_process';
import { mkdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packageFile } from '../base/package-files';
import { packageVersion } from '../base/version';
import { OWN_BINARY, v8Heap, type V8Support, type V8Verdict } from '../native/v8-heap';
import { elfBuildId } from '../system/build-id';
import { ElfHeaders } from '../system/elf';
import { readKernelFile } from '../system/files';
import { isTrustedUser } from '../system/pinned-path';
import { RegularFile } from '../system/regular-file';
import { replaceContent } from '../system/replace-file';
import { inRootOf, viewOfFiles } from './locations';

const CACHE_VERSION = 1;
const LARGEST_CACHE_FILE = 4096;
const SELF_TEST_MS = 60_000;
const NOTHING: V8Verdict = { names: false, layout: null, encoding: 0, inlining: false, lines: false };

/** The file that holds the V8 of a running process: libnode.so, or else the program. */
export function openV8Binary(pid: number): RegularFile | undefined {
  const library = / (\/.*\/libnode\.so[.\d]*)$/m.exec(readKernelFile(`/proc/${pid}/maps`) ?? '')?.[1];
  return RegularFile.open(library === undefined ? `/proc/${pid}/exe` : inRootOf(pid, library));
}

function cacheFileOf(binary: RegularFile): string | undefined {
  const { XDG_CACHE_HOME = '', HOME = '' } = process.env;
  const home = XDG_CACHE_HOME.startsWith('/') ? XDG_CACHE_HOME : join(HOME, '.cache');
  const elf = ElfHeaders.read(binary);
  const buildId = elf && elfBuildId(elf);
  return buildId && home.startsWith('/') ? join(home, 'perf-node', `v8-${buildId}.json`) : undefined;
}

/** A cached result is valid only for the same release of perf-node and the same candidate layouts. */
const testedWith = (): string =>
  JSON.stringify([packageVersion(), v8Heap().candidates(), process.env.PERF_NODE_V8_ENCODING]);

function asVerdict(json: string | undefined): (V8Verdict & { version?: unknown; testedWith?: unknown }) | undefined {
  try {
    const verdict = JSON.parse(json ?? '') as V8Verdict;
    return typeof verdict.names === 'boolean' && Number.isInteger(verdict.encoding) ? verdict : undefined;
  } catch {
    return undefined;
  }
}

function readCached(path: string): V8Verdict | undefined {
  const file = RegularFile.open(path);
  try {
    const usable = file && isTrustedUser(file.owner) && file.size <= LARGEST_CACHE_FILE;
    const verdict = usable ? asVerdict(file.read(0, file.size)?.toString()) : undefined;
    return verdict?.version === CACHE_VERSION && verdict.testedWith === testedWith() ? verdict : undefined;
  } finally {
    file?.close();
  }
}

function writeCached(path: string, verdict: V8Verdict): void {
  try {
    let existing = dirname(path);
    while (!statSync(existing, { throwIfNoEntry: false })) existing = dirname(existing);
    // Under sudo the home folder may be another user's.
    if (existing === '/' || statSync(existing).uid !== process.geteuid?.()) return;
    mkdirSync(dirname(path), { recursive: true });
    replaceContent(path, JSON.stringify({ version: CACHE_VERSION, testedWith: testedWith(), ...verdict }), 0o644);
  } catch {
    // The test is run again next time.
  }
}

/** The child prints a line for each better result. If it crashes, the last line counts. */
function runSelfTest(node: string): { verdict: V8Verdict; finished: boolean } {
  const env = { ...process.env, NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: undefined, PERF_NODE_PRELOAD: undefined };
  const args = ['--allow-natives-syntax', '--sparkplug', '--maglev', packageFile('dist/javascript/self-test.js')];
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is large, and a known V8 needs no self-test
  const { spawnSync } = require('node:child_process') as typeof ChildProcess;
  const { stdout, error } = spawnSync(node, args, { env, timeout: SELF_TEST_MS, encoding: 'utf8' });
  const verdict = error ? undefined : asVerdict(stdout.trimEnd().split('\n').at(-1));
  return { verdict: verdict ?? NOTHING, finished: !error };
}

/** `node` runs the self-test if that is needed. Without it, only an earlier outcome is used. Closes `binary`. */
function supportIn(binary: RegularFile | undefined, node: string | undefined): V8Support | undefined {
  try {
    const support = binary && v8Heap().inspect(binary.fd);
    if (!binary || !support || support.tested) return support;
    const cache = cacheFileOf(binary);
    let verdict = cache === undefined ? undefined : readCached(cache);
    if (!verdict && node !== undefined) {
      const outcome = runSelfTest(node);
      verdict = outcome.verdict;
      if (cache !== undefined && outcome.finished) writeCached(cache, verdict);
    }
    if (verdict) v8Heap().grant(binary.fd, verdict);
    return v8Heap().inspect(binary.fd);
  } finally {
    binary?.close();
  }
}

/** Undefined for a runtime without Node's V8, or where there is no /proc. */
export function ownV8Support(): V8Support | undefined {
  const support = v8Heap().inspect(OWN_BINARY);
  return support?.tested === false ? supportIn(openV8Binary(process.pid), process.execPath) : support;
}

/** For a program that the user has asked us to run. */
export function v8SupportOfProgram(node: string): V8Support | undefined {
  return supportIn(RegularFile.open(node), node);
}

/** The file may belong to anybody, so it is never run for a self-test. */
export function v8SupportOfFile(fd: number): V8Support | undefined {
  return supportIn(RegularFile.open(`/proc/self/fd/${fd}`), undefined);
}

/** We run the program of another process only if it is root's or our own, and not a container's. */
export function v8SupportOfProcess(pid: number): V8Support | undefined {
  const program = RegularFile.open(`/proc/${pid}/exe`);
  try {
    const trusted = program && isTrustedUser(program.owner) && viewOfFiles(pid) === '';
    return supportIn(openV8Binary(pid), trusted ? `/proc/${process.pid}/fd/${program.fd}` : undefined);
  } finally {
    program?.close();
  }
}

/** Undefined if nothing is missing. */
export function whatV8Lacks({ version, tested, names, heap, inlining, lines }: V8Support): string | undefined {
  const unknown = `V8 ${version} is not one that this perf-node knows`;
  if (!tested) return `${unknown}; run \`perf-node doctor\` with that Node once, to have it tested`;
  const lacking = Object.entries({ names, 'reading from outside': heap, 'inlined functions': inlining, lines })
    .filter(([, works]) => !works)
    .map(([what]) => what);
  return lacking.length === 0 ? undefined : `${unknown}, and these failed its self-test: ${lacking.join(', ')}`;
}
