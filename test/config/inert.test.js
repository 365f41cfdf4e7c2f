const { join } = require('node:path');
const { allCommands, withSubcommands } = require('../../dist/cli/catalog');
const { variablesOf } = require('../../dist/cli/options/help-text');
const { findVariable, REGISTRY } = require('../../dist/config/registry');
const { cli } = require('../support/run');
const { scratch } = require('../support/scratch');

function stderrWith(config, args) {
  const cwd = scratch({ config });
  const { status, stderr } = cli(args, { cwd, env: { PERF_CONFIG: join(cwd, 'config') } });
  expect(status).toBe(0);
  return stderr;
}

test('each variable is acted on, warned of, or part of something that is refused or absent', async () => {
  const known = (await allCommands()).flatMap(([name, top]) =>
    withSubcommands(name, top).flatMap(([, each]) => [
      ...variablesOf(name, each),
      ...Object.keys(each.inertSettings ?? {}),
    ]),
  );
  const covered = new Set([...known, 'help.autocorrect'].map((key) => findVariable(key).name));
  const features = /^(llvm|intel-pt|auxtrace|itrace)\./;
  expect([...REGISTRY.keys()].filter((key) => !covered.has(key) && !features.test(key))).toEqual([]);
});

test('a command warns of a variable that only perf acts on', () => {
  const record = ['record', '-N', '-o', 'out', '-e', 'faults', 'true'];
  expect(stderrWith('[record]\naio = 2', record)).toMatch(/^perf-node: warning: .*record\.aio has no effect/);
  expect(stderrWith('[record]\naio = 0', record)).not.toContain('record.aio');
  // Without a terminal, perf does not act on this one either.
  expect(stderrWith('[pager]\nversion = on', ['version'])).toBe('');
});

test('the warning is left out with --quiet, and a broken file stops nothing for its sake', () => {
  expect(stderrWith('[record]\naio = 2', ['record', '-q', '-N', '-o', 'out', '-e', 'faults', 'true'])).toBe('');
  expect(stderrWith('[broken', ['version'])).toBe('');
});
