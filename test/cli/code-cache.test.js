const { chownSync, existsSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { run } = require('../support/run');
const { scratch } = require('../support/scratch');

const script = (stamp, value) => `// ${stamp.repeat(64)}\n(${value});\n`;

function valueOf(root, typical = true) {
  const path = JSON.stringify(require.resolve('../../dist/cli/code-cache'));
  const source = `require(${path}).runWithCodeCache(process.argv[1] + '/script.js', process.argv[1], ${typical})`;
  return run([process.execPath, '-p', source, root]).stdout.trim();
}

test('bytecode is used for the script that it was made from, and for no other', () => {
  const root = scratch({ 'script.js': script('a', 1) });
  expect(valueOf(root)).toBe('1');
  // V8 compares only the length of the source, so this shows that the bytecode ran.
  writeFileSync(join(root, 'script.js'), script('a', 2));
  expect(valueOf(root)).toBe('1');
  writeFileSync(join(root, 'script.js'), script('b', 3));
  expect(valueOf(root)).toBe('3');
});

test('a cache that was cut short is made again', () => {
  const root = scratch({ 'script.js': script('a', 1) });
  valueOf(root);
  const cache = join(root, 'build', readdirSync(join(root, 'build'))[0]);
  writeFileSync(cache, readFileSync(cache).subarray(0, 100));
  expect(valueOf(root)).toBe('1');
  expect(readFileSync(cache).length).toBeGreaterThan(100);
});

test('a run that is not typical leaves no bytecode', () => {
  const root = scratch({ 'script.js': script('a', 1) });
  expect(valueOf(root, false)).toBe('1');
  expect(existsSync(join(root, 'build'))).toBe(false);
});

needs('root').test("nothing is written into another user's package", () => {
  const root = scratch({ 'script.js': script('a', 1) });
  chownSync(root, 65534, 65534);
  expect(valueOf(root)).toBe('1');
  expect(existsSync(join(root, 'build'))).toBe(false);
});
