const { chmodSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { scratch } = require('../support/scratch');
const { call } = require('./call');

// A test may not change the machine's packages, so these stand in for apt. They "install" into their own folder.
const APT = {
  env: 'exec /usr/bin/env "$@"',
  sudo: 'echo sudo >> "$PATH/log"; exec "$@"',
  'apt-cache': 'echo clang-tidy; echo clang-format',
  'apt-get': `echo "$*" >> "$PATH/log"
    for word; do case $word in clang-*) : > "$PATH/$word";; esac; done`,
};

/** Asks for the linters on a machine that has only `programs`. */
function install(programs, { uid = 0, CI } = {}) {
  const PATH = scratch(
    Object.fromEntries(Object.entries(programs).map(([name, body]) => [name, `#!/bin/sh\n${body}`])),
  );
  for (const name of Object.keys(programs)) chmodSync(join(PATH, name), 0o755);
  const expression = `(process.getuid = () => ${uid}, script.installSystemPackages('lint'))`;
  const log = () => readFileSync(join(PATH, 'log'), 'utf8');
  return { ...call('support/system-packages', expression, { env: { PATH, CI } }), log };
}

test('says nothing when all is there', () => {
  expect(install({ ...APT, 'clang-tidy': '', 'clang-format': '' })).toMatchObject({ stdout: 'true\n', stderr: '' });
});

test('announces and installs only what is missing', () => {
  const { stdout, stderr, log } = install({ ...APT, 'clang-format': '' });
  expect([stdout, stderr]).toEqual(['true\n', 'Installing system packages with apt-get: clang-tidy\n']);
  expect(log()).toMatch(/^.* update\n.* install -y --no-install-recommends clang-tidy\n$/);
});

test('uses sudo when not root', () => {
  const { stdout, log } = install(APT, { uid: 1000 });
  expect(stdout).toBe('true\n');
  expect(log()).toMatch(/^sudo\n.* update\nsudo\n.* install /);
});

test('installs the others when the distribution lacks a name', () => {
  const { stdout, stderr } = install({ ...APT, 'apt-cache': 'echo clang-tidy' });
  expect(stdout).toBe('false\n');
  expect(stderr).toMatch(/Please install .*: clang-format\n$/);
});

test('lists the packages where there is no apt', () => {
  const { stdout, stderr } = install({});
  expect(stdout).toBe('false\n');
  expect(stderr).toMatch(/^Please install .*: clang-format clang-tidy\n$/);
});

test('a package that stays missing fails CI', () => {
  expect(install({}, { CI: 'true' })).toMatchObject({ status: 1, stderr: expect.stringContaining('clang-tidy') });
});
