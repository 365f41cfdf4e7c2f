const { join } = require('node:path');
const { readKernelNumber } = require('../../dist/system/files');
const { statFields, threadsOf } = require('../../dist/system/threads');
const { run, start, until } = require('../support/run');
const { compile } = require('../support/scratch');

const built = new Map();

/** fixtures/shapes.c, by default without frame pointers. */
function shapes(...flags) {
  const key = flags.join(' ');
  if (!built.has(key))
    built.set(key, compile(join(__dirname, 'fixtures', 'shapes.c'), ['-O1', '-fomit-frame-pointer', ...flags]));
  return built.get(key);
}

const running = [];
afterEach(() => Promise.all(running.splice(0).map((child) => (child.kill('SIGKILL'), child.done))));

/** Starts a program and waits until it prints "ready". It is killed when the test ends. */
async function ready(command, options) {
  const child = start(command, options);
  running.push(child);
  await until(() => child.output.stdout.includes('ready'));
  return child;
}

/** A shape, once all its threads have come to rest. */
async function waiting(shape, ...more) {
  const child = await ready([shapes(), shape, 'wait', ...more]);
  await until(() => threadsOf(child.pid).every((tid) => 'SZ'.includes(statFields(tid)[0])));
  return child;
}

const ptraceScope = readKernelNumber('/proc/sys/kernel/yama/ptrace_scope') ?? 0;
const MAY_TRACE = { 'leave to use ptrace': ptraceScope === 0 || (ptraceScope < 3 && process.getuid() === 0) };

/** The addresses of each thread's frames, by its id. */
const addresses = (threads) =>
  Object.fromEntries(threads.map(({ tid, frames }) => [tid, frames.map(({ address }) => BigInt(address))]));

/** The same from eu-stack. */
function euStack(...args) {
  const threads = run(['eu-stack', '-q', ...args])
    .stdout.split(/^TID /m)
    .slice(1);
  return Object.fromEntries(threads.map((text) => [parseInt(text), text.match(/0x\w+/g).map(BigInt)]));
}

module.exports = { shapes, ready, waiting, MAY_TRACE, addresses, euStack };
