// Builds the addon from source, for this machine: `npm run compile`, and an install from git.
// binding.gyp is not beside package.json, where package managers would take it for a build script to run or to approve.
const { spawnSync } = require('node:child_process');
const { cpSync, existsSync, mkdirSync, renameSync, rmSync } = require('node:fs');
const { dirname, join } = require('node:path');

const ROOT = join(__dirname, '..');

/** The environment for node-gyp: every CPU, and the running Node's own headers rather than a download. */
function gypEnvironment() {
  const prefix = join(process.execPath, '..', '..');
  const hasHeaders = existsSync(join(prefix, 'include', 'node', 'common.gypi'));
  return { JOBS: 'max', ...(hasHeaders && { npm_config_nodedir: prefix }), ...process.env };
}

/** Fills a folder for node-gyp to work in, since it erases the build/ beside binding.gyp.
 * @param {string} stage below the package, from where Node finds node-addon-api */
function stageSources(stage) {
  rmSync(stage, { recursive: true, force: true });
  for (const source of ['native', 'package.json']) cpSync(join(ROOT, source), join(stage, source), { recursive: true });
  cpSync(join(__dirname, 'binding.gyp'), join(stage, 'binding.gyp'));
}

/** The prebuild that this machine loads. */
function ownPrebuild() {
  const { header } = /** @type {{ header: { glibcVersionRuntime?: string } }} */ (process.report.getReport());
  const libc = header.glibcVersionRuntime ? 'glibc' : 'musl';
  return join(ROOT, 'prebuilds', `linux-${process.arch}`, `perf-node.${libc}.node`);
}

/** Replaces that prebuild, and says whether it could. npm puts its node-gyp on a script's PATH. */
function compile() {
  const stage = join(ROOT, 'build', 'from-source');
  stageSources(stage);
  const { status, error } = spawnSync('node-gyp', ['rebuild'], { cwd: stage, stdio: [0, 2, 2], env: gypEnvironment() });
  if (error) console.error(`cannot run node-gyp: ${error.message}. Use \`npm run compile\`, which brings one.`);
  if (status !== 0) return false;
  mkdirSync(dirname(ownPrebuild()), { recursive: true });
  // Rename, so as not to write into the old file, which pnpm and Bun share between projects.
  renameSync(join(stage, 'build', 'Release', 'perf_node.node'), ownPrebuild());
  rmSync(stage, { recursive: true });
  return true;
}

module.exports = { gypEnvironment, stageSources, ownPrebuild, compile };

if (require.main === module && !compile()) process.exitCode = 1;
