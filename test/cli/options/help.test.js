const { allCommands, commandNames, withSubcommands } = require('../../../dist/cli/catalog');
const { commandHelp, optionSyntax } = require('../../../dist/cli/options/help-text');
const { cli } = require('../../support/run');

test.each([[[]], [['help']], [['--help']]])('perf-node %j lists every command', (words) => {
  const { status, stdout } = cli(words);
  expect(status).toBe(0);
  for (const name of commandNames()) expect(stdout).toMatch(new RegExp(`^  ${name}  +\\S`, 'm'));
});

test('--list-cmds prints the bare names', () => {
  expect(cli(['--list-cmds']).stdout).toBe(`${commandNames().join(' ')}\n`);
});

test.each(['help config', 'config --help', 'config -lh', '--help config', '--no-pager config -h'])(
  '%s shows its options',
  (line) => {
    const { status, stdout } = cli(line.split(' '));
    expect(status).toBe(0);
    expect(stdout).toMatch(/^usage: perf-node config [^]*^ {2}-l, --list +Print every variable/m);
  },
);

test('help for what does not exist says so', () => {
  expect(cli(['help', 'confg'])).toMatchObject({ status: 1, stderr: expect.stringContaining('Did you mean config?') });
  expect(cli(['help', 'config', 'x']).stderr).toBe("perf-node: config has no subcommand 'x'\n");
});

test.each([
  [{ short: 'e', value: 'events' }, '-e, --name <events>'],
  [{ value: 'n', optionalValue: true }, '--name[=<n>]'],
  [{ short: 'z', shortOnly: true, value: 'n', optionalValue: true }, '-z[<n>]'],
])('%j is shown as %s', (option, syntax) => {
  expect(optionSyntax('name', option)).toBe(syntax);
});

test('every table is shown in full, and gives no letter two meanings', async () => {
  for (const [name, top] of await allCommands()) {
    for (const [title, command] of withSubcommands(name, top)) {
      const text = commandHelp(name, command).replace(/\s+/g, ' ');
      for (const { help } of Object.values(command.options)) expect(text).toContain(help.replace(/\s+/g, ' '));
      const letters = Object.values({ ...command.refused, ...command.options }).flatMap(({ short }) => short ?? []);
      expect({ title, letters }).toEqual({ title, letters: [...new Set(letters)] });
    }
  }
});
