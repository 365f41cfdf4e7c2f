const { join } = require('node:path');
const { cli, run, ROOT } = require('../support/run');
const { scratch } = require('../support/scratch');
const { version } = require('../../package.json');

const configured = (content) => ({ env: { PERF_CONFIG: join(scratch({ config: content }), 'config') } });

/** Runs `main` with one command, `demo`, which prints what it was given and the settings named by --read. */
function demo(line, options) {
  const source = `
    const table = (title) => ({
      operands: 'command', options: { event: { short: 'e', value: 'x' }, read: { value: 'key' } },
      settings: ['stat.big-num', 'buildid.dir'],
      run(args, settings) {
        const read = args.all('read').map(settings.get);
        const loaded = Object.keys(require.cache).filter((path) => /config|help|pager|autocorrect/.test(path.slice(process.cwd().length)));
        console.log(JSON.stringify({ title, events: args.all('event'), operands: args.operands, read, loaded }));
        return 0;
      },
    });
    const command = { ...table('demo'), subcommands: { record: table('record') } };
    require('./dist/cli/main').main(${JSON.stringify(line.split(' '))}, { demo: command })
      .then((status) => (process.exitCode = status));`;
  const result = run([process.execPath, '-e', source], { cwd: ROOT, ...options });
  return { ...result, ...(result.stdout && JSON.parse(result.stdout)) };
}

test.each([
  ['demo record -e a ls', { title: 'record', events: ['a'], operands: ['ls'] }],
  ['demo -e a rec -e b -- ls', { title: 'record', events: ['a', 'b'], operands: ['ls'] }],
  ['demo -- record', { title: 'demo', operands: ['record'] }],
  ['demo -e record ls record', { title: 'demo', events: ['record'], operands: ['ls', 'record'] }],
])('%s finds its subcommand, or none', (line, seen) => {
  expect(demo(line)).toMatchObject(seen);
});

describe('settings', () => {
  const file = '[stat]\nbig-num = no\n[buildid]\ndir = /from/file\n[report]\nchildren = bad\n';

  test('come typed from the file, and --buildid-dir wins', () => {
    expect(demo('demo --read stat.big-num --read buildid.dir', configured(file)).read).toEqual([false, '/from/file']);
    expect(demo('--buildid-dir /flag demo --read buildid.dir', configured(file)).read).toEqual(['/flag']);
  });

  test('cannot be read without being declared', () => {
    expect(demo('demo --read report.group').stderr).toContain(
      'demo reads report.group, which its settings do not list',
    );
  });

  test('with a bad value stop the command at its file and line', () => {
    const options = configured('[stat]\nbig-num = 1x\n');
    const stderr = expect.stringContaining(
      `perf-node: ${options.env.PERF_CONFIG}:2: stat.big-num must be true or false`,
    );
    expect(demo('demo --read stat.big-num', options)).toMatchObject({ status: 1, stdout: '', stderr });
  });

  test('load no parser when there is no file', () => {
    expect(demo('demo --read stat.big-num').loaded).toEqual(
      ['settings', 'paths'].map((name) => join(ROOT, `dist/config/${name}.js`)),
    );
  });
});

test.each(['--version', '-v', 'version'])('%s prints the version', (word) => {
  expect(cli([word])).toMatchObject({ status: 0, stdout: `perf-node version ${version}\n` });
});

describe('a mistyped command', () => {
  test('gets a suggestion', () => {
    const stderr = "perf-node: 'verison' is not a perf-node command\nDid you mean version?\n";
    expect(cli(['verison'])).toMatchObject({ status: 1, stdout: '', stderr });
  });

  test.each([
    [-1, "running 'version'\n"],
    [1, "running 'version' in 0.1 s\n"],
  ])('runs as corrected with help.autocorrect = %i', (tenths, said) => {
    const { status, stdout, stderr } = cli(['verison'], configured(`[help]\nautocorrect = ${tenths}\n`));
    expect({ status, stdout }).toEqual({ status: 0, stdout: `perf-node version ${version}\n` });
    expect(stderr).toContain(said);
  });

  test("is not corrected when it is one of perf's", () => {
    const stderr = expect.stringContaining("'iostat' is a perf command that perf-node does not have");
    expect(cli(['iostat'], configured('[help]\nautocorrect = -1\n'))).toMatchObject({ status: 1, stderr });
  });
});
