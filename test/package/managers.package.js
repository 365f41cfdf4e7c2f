const { copyFileSync } = require('node:fs');
const { join } = require('node:path');
const { scratch } = require('../support/scratch');
const { newProject, succeed, TARBALL, tool } = require('./project');

const FILES = {
  'main.js': `const { capabilities, stacks } = require('perf-node');
    stacks({ pid: process.pid }).then((threads) => console.log(capabilities().libdw.available, threads.length > 1));`,
};

const node = (path) => [process.execPath, tool(path)];
const BERRY = node('berry/bin/yarn.js');

// Each is told to fail at a script that nobody has approved, or to list such scripts.
test.each([
  ['npm', ['npm', 'install', '--foreground-scripts', './package.tgz']],
  ['pnpm', [...node('pnpm/bin/pnpm.cjs'), 'add', '--config.strict-dep-builds=true', './package.tgz']],
  ['Yarn 1', [...node('yarn/bin/yarn.js'), 'add', '--verbose', 'file:./package.tgz']],
  ['Yarn 4', [...BERRY, 'add', 'perf-node@./package.tgz'], [...BERRY, 'node']],
  ['Bun', [tool('bun/bin/bun'), 'add', './package.tgz']],
])('%s installs the tarball, with no script to run or approve', (_, install, launcher = [process.execPath]) => {
  const cwd = newProject(FILES);
  copyFileSync(TARBALL, join(cwd, 'package.tgz'));
  const registry = succeed(['npm', 'config', 'get', 'registry'], { cwd }).stdout.trim();
  const caches = scratch();
  const env = {
    ...{ XDG_CACHE_HOME: caches, XDG_DATA_HOME: caches, XDG_STATE_HOME: caches, BUN_INSTALL_CACHE_DIR: caches },
    ...(launcher.includes(BERRY[1])
      ? { YARN_NPM_REGISTRY_SERVER: registry, YARN_GLOBAL_FOLDER: caches, YARN_ENABLE_TELEMETRY: '0' }
      : { YARN_REGISTRY: registry }),
  };
  const { stdout, stderr } = succeed(install, { cwd, env });
  expect(stdout + stderr).not.toMatch(
    /gyp (info|ERR)|> perf-node@|(install|build) scripts?\b|must be built|Blocked \d/i,
  );
  expect(succeed([...launcher, 'main.js'], { cwd, env }).stdout).toBe('true true\n');
});
