const { existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { ROOT, run, say } = require('./shell');

/** @typedef {{ version?: string, dev?: boolean, devOptional?: boolean, link?: boolean, dependencies?: {}, devDependencies?: {} }} Locked */

const TOOLS = 'test/tools';

/**
 * The packages of a lock file, by their path in the checkout.
 * @returns {Record<string, Locked | undefined>}
 */
function lockedPackages(lockFile = 'package-lock.json') {
  const path = join(ROOT, lockFile);
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {};
}

/**
 * Whether what the folders ask for is there, and all that is there has its locked version.
 * @param {string[]} folders
 */
function upToDate(folders) {
  const locked = lockedPackages();
  const installed = lockedPackages('node_modules/.package-lock.json');
  const present = folders.every((folder) =>
    Object.keys({ ...locked[folder]?.dependencies, ...locked[folder]?.devDependencies }).every((name) =>
      [join(folder, 'node_modules', name), join('node_modules', name)].some(
        (path) => installed[path] && existsSync(join(ROOT, path)),
      ),
    ),
  );
  const current = (/** @type {string} */ path) => !locked[path] || locked[path].version === installed[path]?.version;
  return present && Object.keys(installed).every(current);
}

/** @param {{ testTools: boolean }} wanted */
function installNpmPackages({ testTools }) {
  if (upToDate(testTools ? ['', TOOLS] : [''])) return;
  say(`Installing npm packages${testTools ? ', with those for tests' : ''}`);
  // Once the test tools are installed, they are updated too. `npm ci` is not used, as it would delete everything first.
  const scope = testTools || existsSync(join(ROOT, 'node_modules', 'jest')) ? [] : ['--workspaces=false'];
  const flags = [
    '--no-global',
    '--no-save',
    '--ignore-scripts',
    '--include=dev',
    '--no-audit',
    '--no-fund',
    '--loglevel=error',
  ];
  run(['npm', 'install', ...flags, ...scope]);
}

module.exports = { installNpmPackages, lockedPackages };
