const { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { basename, dirname, join } = require('node:path');
const { run } = require('./run');

const made = [];
afterAll(() => made.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A new folder holding `files` (path to content), which any user may read. It goes when the test file ends. */
function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'test-perf-node-'));
  made.push(folder);
  chmodSync(folder, 0o755);
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** Compiles a C or C++ fixture and returns the program's path. */
function compile(source, flags = ['-O1']) {
  const program = join(scratch(), basename(source).replace(/\.\w+$/, ''));
  const compiler = source.endsWith('.c') ? 'gcc' : 'g++';
  const { status, stderr } = run([compiler, source, ...flags, '-pthread', '-o', program], {
    env: { LD_PRELOAD: undefined },
  });
  if (status !== 0) throw new Error(`cannot compile ${source}:\n${stderr}`);
  return program;
}

module.exports = { scratch, compile };
