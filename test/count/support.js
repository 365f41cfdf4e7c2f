const { join } = require('node:path');
const { run, scriptCommand, start, until } = require('../support/run');
const { compile } = require('../support/scratch');

const WRITE = 'syscalls:sys_enter_write';

const built = new Map();
function fixture(file) {
  if (!built.has(file)) built.set(file, compile(join(__dirname, 'fixtures', file)));
  return built.get(file);
}

/** Runs `source` in a fresh Node and gives back what it returns. `wrap` may put a launcher in front. */
function evaluate(source, { wrap = (command) => command, flags, ...options } = {}) {
  const body = `
    const outcome = await (async () => {${source}})().catch(({ code, message, hint }) => ({ code, message, hint }));
    console.log(JSON.stringify(outcome, (key, value) => (typeof value === 'bigint' ? Number(value) : value)));`;
  const { stdout, stderr, status } = run(wrap(scriptCommand(body, flags)), options);
  if (status !== 0) throw new Error(`the script failed with status ${status}:\n${stderr}`);
  return JSON.parse(stdout);
}

/** A launcher for `evaluate` that first runs a line of shell, such as a ulimit. */
const afterShell = (line) => (command) => ['sh', '-c', `${line} && exec "$@"`, 'sh', ...command];

/** The `writes` fixture with its threads started, waiting for `go()`. */
async function waitingWriter(...counts) {
  const child = start([fixture('writes.c'), ...counts.map(String)], { env: { WAIT: '1' } });
  await until(() => child.output.stdout.includes('ready'));
  return Object.assign(child, { go: () => child.stdin.end('x') });
}

/** The fields of each line of `-x,` output. */
const csvRows = (text) =>
  text
    .split('\n')
    .filter((line) => line.includes(','))
    .map((line) => line.split(','));

module.exports = { WRITE, fixture, evaluate, afterShell, waitingWriter, csvRows };
