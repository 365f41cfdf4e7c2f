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
  const commands = /^ftrace\./;
  const features = /^(llvm|intel-pt|auxtrace|itrace)\./;
  expect([...REGISTRY.keys()].filter((key) => !covered.has(key) && !commands.test(key) && !features.test(key))).toEqual(
    [],
  );
});

test('a command warns of a variable that only perf acts on', () => {
  const record = ['record', '-N', '-o', 'out', '-e', 'faults', 'true'];
  expect(stderrWith('[record]\naio = 2', record)).toMatch(/^perf-node: warning: .*record\.aio has no effect/);
  expect(stderrWith('[record]\naio = 0', record)).not.toContain('record.aio');
  // Without a terminal, perf does not act on this one either.
  expect(stderrWith('[pager]\nversion = on', ['version'])).toBe('');
});

test('the warning stays out of CSV, and a broken file stops nothing for its sake', () => {
  const config = '[stat]\nbpf-counter-events = faults';
  expect(stderrWith(config, ['stat', '-e', 'faults', 'true'])).toContain('bpf-counter-events has no effect');
  expect(stderrWith(config, ['stat', '-x,', '-e', 'faults', 'true'])).toMatch(/^\d+,,faults.*\n$/);
  expect(stderrWith('[broken', ['version'])).toBe('');
});
