const { spawnSync } = require('node:child_process');
const { join } = require('node:path');

const ROOT = join(__dirname, '..', '..');

/** A failure whose message says it all, so that no stack trace is shown. */
class Failure extends Error {}

/** Progress goes to standard error, because standard output belongs to the command that the user asked for.
 * @param {string} text */
function say(text) {
  process.stderr.write(`${text}\n`);
}

/**
 * Runs a command in the checkout, with all of its output on standard error, and throws if it fails.
 * @param {readonly string[]} command
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 * @returns {string} its standard output, if `options.stdio` asks for that
 */
function run([program = '', ...args], options) {
  const result = spawnSync(program, args, { cwd: ROOT, stdio: ['ignore', 2, 2], maxBuffer: 1 << 28, ...options });
  if (result.status === 0) return String(result.stdout);
  const ending = result.error?.message ?? result.signal ?? `status ${result.status}`;
  throw new Failure(`${[program, ...args].join(' ').slice(0, 300)} failed (${ending})`);
}

/**
 * Like `run`, but gives the standard output instead of showing it.
 * @param {readonly string[]} command
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 */
function output(command, options) {
  return run(command, { stdio: ['pipe', 'pipe', 2], ...options }).trim();
}

/** @param {readonly string[]} command */
function succeeds([program = '', ...args]) {
  return spawnSync(program, args, { stdio: 'ignore' }).status === 0;
}

module.exports = { ROOT, Failure, say, run, output, succeeds };
