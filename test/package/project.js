const { join } = require('node:path');
const { ROOT, run } = require('../support/run');
const { scratch } = require('../support/scratch');

/** What npm tells the script that runs these tests must not reach the npm that they run. */
const OUTSIDE_NPM = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^npm_(package|lifecycle|command|config_(local_prefix|nodedir|loglevel))/.test(name))
    .map((name) => [name, undefined]),
);

/** These two come from scripts/test-package.ts: what `npm pack` made, and the package managers and bundlers. */
const TARBALL = join(ROOT, 'build', 'package', 'perf-node.tgz');
const tool = (path) => join(ROOT, 'build', 'package', 'tools', path);

/** Runs a command that must succeed, and gives its result. It may need the machine's certificates for the registry. */
function succeed(command, { cwd, env }) {
  const { NODE_EXTRA_CA_CERTS } = process.env;
  const result = run(command, { cwd, env: { ...OUTSIDE_NPM, NODE_EXTRA_CA_CERTS, ...env }, timeout: 900_000 });
  if (result.status !== 0) throw new Error(`${command.join(' ')} failed:\n${result.stdout}${result.stderr}`);
  return result;
}

/** An empty project of a user's, outside the checkout. */
const newProject = (files) => scratch({ 'package.json': '{ "private": true }', ...files });

/** A project in which npm has installed the tarball. */
function projectWithPackage(files) {
  const cwd = newProject(files);
  succeed(['npm', 'install', '--prefer-offline', TARBALL], { cwd });
  return cwd;
}

const installedCli = (project) => join(project, 'node_modules', '.bin', 'perf-node');

/** Checks that the installed command counts. */
function expectCounting(project, env) {
  const command = [installedCli(project), 'stat', '-x,', '-e', 'page-faults', '--', '/bin/true'];
  expect(succeed(command, { cwd: project, env }).stderr).toMatch(/^[1-9]\d*,,page-faults/);
}

module.exports = { TARBALL, tool, succeed, newProject, projectWithPackage, installedCli, expectCounting };
