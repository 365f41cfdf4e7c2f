const { chmodSync, chownSync, existsSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { NEVER_KEPT } = require('../../../dist/cli/process/code-cache');
const { needs } = require('../../support/needs');
const { run } = require('../../support/run');
const { scratch } = require('../../support/scratch');

const script = (stamp, value) => `// ${stamp.repeat(64)}\n(${value});\n`;

function valueOf(root, optionCount = 0, home = scratch(), NODE_OPTIONS = '') {
  const path = JSON.stringify(require.resolve('../../../dist/cli/process/code-cache'));
  const source = `require(${path}).runWithCodeCache(process.argv[2] + '/script.js', process.argv[2], ${optionCount})`;
  const main = join(scratch({ 'main.js': `console.log(${source})` }), 'main.js');
  return run([process.execPath, main, root], { env: { HOME: home, XDG_CACHE_HOME: '', NODE_OPTIONS } }).stdout.trim();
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
  expect(valueOf(root, NEVER_KEPT)).toBe('1');
  expect(existsSync(join(root, 'build'))).toBe(false);
});

test('a plainer run replaces the bytecode, and an odder one uses it', () => {
  const root = scratch();
  const values = [2, 3, 1, 2].map((optionCount, index) => {
    writeFileSync(join(root, 'script.js'), script('a', index));
    return valueOf(root, optionCount);
  });
  expect(values).toEqual(['0', '0', '2', '2']);
});

test("a run under other flags of V8's leaves the usual bytecode in place", () => {
  const root = scratch({ 'script.js': script('a', 1) });
  valueOf(root);
  writeFileSync(join(root, 'script.js'), script('a', 2));
  expect(valueOf(root, 0, scratch(), '--interpreted-frames-native-stack')).toBe('2');
  expect(valueOf(root)).toBe('1');
});

needs('root').describe("in another user's package", () => {
  const foreign = (files) => {
    const folder = scratch(files);
    chownSync(folder, 65534, 65534);
    return folder;
  };

  /** Leaves bytecode that gives 1 for a script that gives 2. */
  function withStaleCache() {
    const [root, home] = [foreign({ 'script.js': script('a', 1) }), scratch()];
    valueOf(root, 0, home);
    writeFileSync(join(root, 'script.js'), script('a', 2));
    const folder = join(home, '.cache', 'perf-node');
    return { root, home, cache: join(folder, readdirSync(folder)[0]) };
  }

  test("the bytecode is kept in the user's cache folder", () => {
    const { root, home } = withStaleCache();
    expect(valueOf(root, 0, home)).toBe('1');
    expect(existsSync(join(root, 'build'))).toBe(false);
  });

  test.each([
    ['belongs to somebody else', (cache) => chownSync(cache, 65534, 65534)],
    ['others may write', (cache) => chmodSync(cache, 0o664)],
  ])('bytecode there that %s is not run', (_, spoil) => {
    const { root, home, cache } = withStaleCache();
    spoil(cache);
    expect(valueOf(root, 0, home)).toBe('2');
  });

  test("bytecode of ours in another user's home is not run", () => {
    const { root, home } = withStaleCache();
    chownSync(home, 65534, 65534);
    expect(valueOf(root, 0, home)).toBe('2');
  });

  test("nothing is written into another user's home, as under sudo", () => {
    const [root, home] = [foreign({ 'script.js': script('a', 1) }), foreign()];
    expect(valueOf(root, 0, home)).toBe('1');
    expect([readdirSync(root), readdirSync(home)]).toEqual([['script.js'], []]);
  });
});
