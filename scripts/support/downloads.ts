import { existsSync, mkdirSync, mkdtempSync, realpathSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { Failure, output, run, say } from '../bootstrap/shell';
import { BUILD } from './checkout';

const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'perf-node');

export const NODE_VERSIONS = { 20: '20.20.2', 22: '22.24.0', 24: '24.24.0', 26: '26.15.1' };

/** Names the major version of the Node that runs the tests, in place of the user's own. */
export const NODE_VARIABLE = 'PERF_NODE_TEST_NODE';

/** A cache folder that all checkouts share. `fill` runs once, and the folder gets its name only when complete. */
export function cached(name: string, fill: (folder: string) => void): string {
  const folder = join(CACHE, name);
  if (existsSync(folder)) return folder;
  say(`Fetching ${name} into ${CACHE}`);
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${folder}.draft-`);
  try {
    fill(draft);
    renameSync(draft, folder);
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    // Another run may have finished first.
    if (!existsSync(folder)) throw error;
  }
  return folder;
}

/** The path of an official Node binary, which comes from the npm registry. */
export function fetchNode(arch: string, version: string): string {
  const folder = cached(`node-${version}-${arch}`, (cwd) => {
    const tarball = output(['npm', 'pack', '--loglevel=error', `node-linux-${arch}@${version}`], { cwd });
    run(['tar', '-xf', tarball, '--strip-components=1', 'package/bin/node'], { cwd });
    rmSync(join(cwd, tarball));
  });
  return join(folder, 'bin', 'node');
}

const testNode = (major: string): string => join(BUILD, 'nodes', major, 'node');

/** Links each supported Node where test/support/nodes.js looks for it. */
export function installTestNodes(): void {
  for (const [major, version] of Object.entries(NODE_VERSIONS)) {
    const node = fetchNode(process.arch, version);
    // Another step may be running it.
    if (existsSync(testNode(major)) && realpathSync(testNode(major)) === realpathSync(node)) continue;
    mkdirSync(join(testNode(major), '..'), { recursive: true });
    rmSync(testNode(major), { force: true });
    symlinkSync(node, testNode(major));
  }
}

/** The Node that runs the tests. */
export function suiteNode(): string {
  const major = process.env[NODE_VARIABLE];
  if (!major) return process.execPath;
  if (Object.hasOwn(NODE_VERSIONS, major)) return testNode(major);
  throw new Failure(`${NODE_VARIABLE} is '${major}', which is not one of: ${Object.keys(NODE_VERSIONS).join(', ')}`);
}
