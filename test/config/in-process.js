const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { scratch } = require('../support/scratch');

/** Points the library, in this process, at one scratch file for the whole test file. */
function chosenFile() {
  const path = join(scratch(), 'perfconfig');
  const before = process.env.PERF_CONFIG;
  beforeAll(() => void (process.env.PERF_CONFIG = path));
  afterAll(() => {
    if (before === undefined) delete process.env.PERF_CONFIG;
    else process.env.PERF_CONFIG = before;
  });
  return { path, write: (content) => writeFileSync(path, content), read: (encoding) => readFileSync(path, encoding) };
}

module.exports = { chosenFile };
