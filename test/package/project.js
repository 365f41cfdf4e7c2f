const { join } = require('node:path');
const { run } = require('../support/run');
const { scratch } = require('../support/scratch');

/** What npm tells the script that runs these tests must not reach the npm that they run. */
const OUTSIDE_NPM = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^npm_(package|lifecycle|command|config_(local_prefix|nodedir|loglevel))/.test(name))
    .map((name) => [name, undefined]),
);

/** Runs a command that must succeed, and gives its result. It may need the machine's certificates for the registry. */
function succeed(command, { cwd, env }) {
  const { NODE_EXTRA_CA_CERTS } = process.env;
  const result = run(command, { cwd, env: { ...OUTSIDE_NPM, NODE_EXTRA_CA_CERTS, ...env }, timeout: 900_000 });
  if (result.status !== 0) throw new Error(`${command.join(' ')} failed:\n${result.stdout}${result.stderr}`);
  return result;
}

/** An empty project of a user's, outside the checkout. */
const newProject = (files) => scratch({ 'package.json': '{ "private": true }', ...files });

const installedCli = (project) => join(project, 'node_modules', '.bin', 'perf-node');

/** Checks that the installed command counts. */
function expectCounting(project, env) {
  const command = [installedCli(project), 'stat', '-x,', '-e', 'page-faults', '--', '/bin/true'];
  expect(succeed(command, { cwd: project, env }).stderr).toMatch(/^[1-9]\d*,,page-faults/);
}

module.exports = { succeed, newProject, installedCli, expectCounting };
