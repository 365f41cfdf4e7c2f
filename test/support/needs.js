const { spawnSync } = require('node:child_process');
const { existsSync, readFileSync } = require('node:fs');
const { resolve } = require('node:path');
const { ROOT } = require('./run');

/** Other projects' recordings, which CONTRIBUTING.md lists. */
const CORPUS = resolve(ROOT, process.env.PERF_NODE_TEST_CORPUS || '../shared/corpus');

const succeeds = (program, ...args) => spawnSync(program, args, { stdio: 'ignore' }).status === 0;

const PROBES = {
  root: () => process.getuid() === 0,
  tracefs: () => existsSync('/sys/kernel/tracing/events/syscalls'),
  corpus: () => existsSync(CORPUS),
  'mount namespaces': () => succeeds('unshare', '-m', 'true'),
  'two CPUs': () => succeeds('taskset', '-c', '0', 'true') && succeeds('taskset', '-c', '1', 'true'),
  'perf_event_paranoid 2': () => readFileSync('/proc/sys/kernel/perf_event_paranoid', 'utf8').trim() === '2',
};

/** For a need whose name does not tell how to meet it. */
const TITLES = { corpus: 'the corpus in PERF_NODE_TEST_CORPUS, see CONTRIBUTING.md' };

const known = new Map();

/** A need is one of PROBES, the name of a program on PATH, or `{ 'a name': boolean }`. */
function missingOf(need) {
  if (typeof need === 'object') return Object.keys(need).filter((name) => !need[name]);
  if (!known.has(need)) known.set(need, PROBES[need]?.() ?? succeeds('sh', '-c', 'command -v "$0"', need));
  return known.get(need) ? [] : [TITLES[need] ?? need];
}

/** `needs('perf', 'root').test(...)`, `.each` or `.describe`: skipped, with what is missing in the title. */
function needs(...list) {
  const missing = list.flatMap(missingOf);
  if (missing.length === 0) return { test, each: test.each, describe };
  const skip = (title) => test.skip(`${title} [needs ${missing.join(', ')}]`, () => {});
  return { test: skip, each: () => skip, describe: skip };
}

module.exports = { needs, CORPUS };
