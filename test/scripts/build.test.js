const {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} = require('node:fs');
const { join } = require('node:path');
const { ROOT, run } = require('../support/run');
const { scratch } = require('../support/scratch');
const { call } = require('./call');

test('dist/ follows src/', () => {
  const root = scratch({
    'tsconfig.json': '{ "extends": "./real.json", "compilerOptions": { "lib": ["es5"], "types": [] } }',
    'real.json': readFileSync(join(ROOT, 'tsconfig.json')),
    'src/cli/bin.ts': 'export {};',
    'src/cli/packed-modules.ts': 'export const PACKED_COMMANDS = [];',
    'src/cli/commands/kept.ts': 'export {};',
    'src/cli/commands/file.ts': 'export {};',
    'src/cli/commands/folder/index.ts': 'export {};',
  });
  const path = (name) => join(root, name);
  cpSync(join(ROOT, 'scripts'), path('scripts'), { recursive: true });
  // This tree has no flame graph page to bundle.
  writeFileSync(path('scripts/support/flame-page.ts'), 'export const buildFlamePage = () => {};');
  symlinkSync(join(ROOT, 'node_modules'), path('node_modules'));
  const build = () => call('build', 'script.buildTypeScript()', { root }).status;

  expect(build()).toBe(0);
  expect(statSync(path('dist/cli/bin.js')).mode & 0o111).toBe(0o111);

  rmSync(path('src/cli/commands/file.ts'));
  rmSync(path('src/cli/commands/folder'), { recursive: true });
  rmSync(path('dist/cli/bin.js'));
  expect(build()).toBe(0);
  expect(readdirSync(path('dist/cli/commands')).sort()).toEqual(['kept.d.ts', 'kept.js']);
  expect(existsSync(path('dist/cli/bin.js'))).toBe(true);

  writeFileSync(path('src/cli/bin.ts'), 'export const wrong: number = "";');
  expect([build(), build()]).toEqual([1, 1]);
});

test("npm start runs in the user's folder, keeps standard output clean and passes the status on", () => {
  const cwd = realpathSync(scratch());
  const stat = ['stat', '-e', 'task-clock', '--', 'sh', '-c', 'pwd -P; exit 7'];
  const result = run(['npm', 'start', '--silent', '--prefix', ROOT, '--', ...stat], { cwd });
  expect(result).toMatchObject({ status: 7, stdout: `${cwd}\n` });
});
