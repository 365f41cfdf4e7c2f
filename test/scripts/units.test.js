const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { withSourcePositions } = require('../../native/units');
const { needs } = require('../support/needs');
const { ROOT, run } = require('../support/run');
const { scratch } = require('../support/scratch');

const hidden = (code) => `namespace {\n${code}\n}  // namespace\n`;

needs('g++').test('files are joined unless one would see a private name of another', () => {
  const own = ['sources.js', 'units.js'].map((file) => [`native/${file}`, readFileSync(join(ROOT, 'native', file))]);
  const cwd = scratch({
    ...Object.fromEntries(own),
    'native/shared.h': '#pragma once\ninline int Scale(long) { return 1; }\n',
    'native/a.cc': `${hidden('int Scale(int) { return 2; }\nconst int kArea = 10;')}int A() { return kArea + Scale(0); }\n`,
    // Beside a.cc this would compile, and call the wrong function.
    'native/b.cc': '#include "shared.h"\nint B() { return Scale(0); }\n',
    'native/c.cc': `${hidden('const int kArea = 100;')}int A(); int B();\nint main() { return A() + B() + kArea; }\n`,
  });
  const units = run([process.execPath, 'native/sources.js', join(cwd, 'units')], { cwd })
    .stdout.trim()
    .split('\n');
  expect(units.map((unit) => readFileSync(unit, 'utf8').match(/\w\.cc/g))).toEqual([['a.cc', 'c.cc'], ['b.cc']]);
  expect(run(['g++', '-Inative', ...units], { cwd }).stderr).toBe('');
  expect(run([join(cwd, 'a.out')]).status).toBe(113);

  const line =
    readFileSync(units[0], 'utf8')
      .split('\n')
      .findIndex((text) => text.startsWith('int main')) + 1;
  expect(withSourcePositions(`${units[0]}:${line}:7: error`)).toBe('native/c.cc:5:7: error');
});
