// Processes that work only when they are told to.
const { join } = require('node:path');
const { ROOT, start, until } = require('../support/run');
const { compile, scratch } = require('../support/scratch');

const running = [];
afterEach(() => running.splice(0).forEach((child) => child.kill('SIGKILL')));

async function obedient(command, warmUp, options) {
  const child = start(command, options);
  running.push(child);
  const tell = (line) => {
    const before = child.output.stdout.length;
    child.stdin.write(`${line}\n`);
    return until(() => child.output.stdout.length > before);
  };
  await tell(warmUp);
  return { pid: child.pid, tell, end: () => (child.stdin.end(), child.done) };
}

let program;
const pagesProgram = () => (program ??= compile(join(__dirname, 'fixtures', 'pages.c'), ['-O0', '-g', '-Wl,-z,now']));

/** `tell('first 300')` takes that many page faults in that function. */
const pages = () => obedient([pagesProgram()], 'first 1');

/** Every fault of `pages` is a sample. */
const FAULTS = { events: ['page-faults:u'], period: 1 };
const FAULT_ARGS = ['-e', 'page-faults:u', '-c', '1'];

const SCRIPT = `
require('readline').createInterface({ input: process.stdin }).on('line', (name) => {
  const source = \`(function \${name}() { let sum = 0; for (let i = 0; i < 2e7; i++) sum = (sum + i) % 7; return sum; })\`;
  if (name) require('vm').runInThisContext(source, 'made.js')();
  console.log('done');
});`;

const REGISTER = ['-r', join(ROOT, 'dist', 'register.js')];

/** `tell('name')` compiles a function of that name, and keeps busy in it for a moment. */
const script = (flags) => obedient([process.execPath, ...flags, '-e', SCRIPT], '', { cwd: scratch() });

module.exports = { pages, pagesProgram, script, FAULTS, FAULT_ARGS, REGISTER };
