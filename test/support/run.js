const { spawn, spawnSync } = require('node:child_process');
const { join } = require('node:path');

const ROOT = join(__dirname, '..', '..');
const CLI = join(ROOT, 'dist', 'cli', 'bin.js');

/** The tester's own config and locale stay out; an extra CA file only slows Node's start. */
function environment(extra) {
  return { ...process.env, LC_ALL: 'C', PERF_CONFIG: '/dev/null', NODE_EXTRA_CA_CERTS: undefined, ...extra };
}

/** Runs a program to its end. `env` adds to the environment; an undefined value removes a variable. */
function run([program, ...args], options = {}) {
  const result = spawnSync(program, args, {
    encoding: 'utf8',
    maxBuffer: 1 << 30,
    timeout: 110_000,
    ...options,
    env: environment(options.env),
  });
  if (result.error) throw result.error;
  return result;
}

/** Starts a program. `child.output` fills as it writes, and `child.done` gives the result that `run` would. */
function start([program, ...args], options = {}) {
  const child = spawn(program, args, { ...options, env: environment(options.env) });
  child.output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) child[stream]?.on('data', (text) => (child.output[stream] += text));
  child.done = new Promise((resolve) => {
    child.on('close', (status, signal) => resolve({ status, signal, ...child.output }));
  });
  return child;
}

/** Polls until `condition` gives something truthy, and returns it. */
async function until(condition, timeoutMs = 60_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline;) {
    const result = await condition();
    if (result) return result;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  throw new Error(`still waiting for: ${condition}`);
}

const cliCommand = (args) => [process.execPath, CLI, ...args];
const cli = (args, options) => run(cliCommand(args), options);
const perf = (args, options) => run(['perf', ...args], options);

/** The command, run as the user nobody. Needs root. */
const asNobody = (command) => ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups', ...command];

/** A command that runs `source` in a fresh Node, inside an async function with the package in scope as `perf`. */
function scriptCommand(source, nodeFlags = []) {
  const prelude = `const perf = require(${JSON.stringify(ROOT)});`;
  return [process.execPath, ...nodeFlags, '-e', `${prelude} (async () => {\n${source}\n})();`];
}

module.exports = { ROOT, CLI, run, start, until, cli, cliCommand, perf, asNobody, scriptCommand };
