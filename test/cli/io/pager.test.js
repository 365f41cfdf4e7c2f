const { join } = require('node:path');
const { needs } = require('../../support/needs');
const { cli, cliCommand, run, start, until, ROOT } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { onTerminal } = require('../terminal');

const marking = (mark) => `sed s/^/${mark}:/`;
const withTerminal = needs('script');

function screen(line, env = {}, config = '') {
  const PERF_CONFIG = join(scratch({ config }), 'config');
  const all = { PERF_CONFIG, PERF_PAGER: marking('paged'), PAGER: undefined, LESS: undefined, ...env };
  return run(onTerminal(cliCommand(line.split(' '))), { env: all });
}

withTerminal.each([
  ['help', {}, '', /^paged:usage/],
  ['config --help', {}, '', /^paged:usage/],
  [
    'version',
    {},
    '[pager]\nversion = true',
    /^perf-node: warning: .*pager.version has no effect.*\r\nperf-node version/,
  ],
  ['--no-pager help', {}, '', /^usage/],
  ['--no-pager config --help', {}, '', /^usage/],
  ['help', {}, '[pager]\nhelp = false', /^usage/],
  ['-p help', {}, '[pager]\nhelp = false', /^paged:usage/],
  ['help', {}, '[pager', /^perf-node: warning: .*config:1: .*\r\npaged:usage/],
  ['help', { PAGER: marking('second') }, '', /^paged:usage/],
  ['help', { PAGER: marking('second'), PERF_PAGER: undefined }, '', /^second:usage/],
  ['help', { PAGER: marking('second'), PERF_PAGER: '' }, '', /^usage/],
  ['help', { PERF_PAGER: 'echo $LESS; cat' }, '', /^FRSX\r\nusage/],
  ['help', { PERF_PAGER: 'echo $LESS; cat', LESS: 'i' }, '', /^i\r\nusage/],
  ['help nothing', { PERF_PAGER: 'echo started' }, '', /^perf-node: [^\n]*\n[^\n]*\n$/],
])('%s with %j and config %j', (line, env, config, shown) => {
  expect(screen(line, env, config).stdout).toMatch(shown);
});

test('a pipe gets no pager', () => {
  expect(cli(['-p', 'help'], { env: { PERF_PAGER: marking('paged') } }).stdout).toMatch(/^usage/);
});

withTerminal.test('a pager that does not exist is an error', () => {
  const stdout = expect.stringContaining("cannot run the pager 'no-such-pager'");
  expect(screen('help', { PERF_PAGER: 'no-such-pager' })).toMatchObject({ status: 1, stdout });
});

withTerminal.test('a value cannot steer the terminal', () => {
  expect(screen('config -l', {}, '[a]\nb = \x1b[2J').stdout).toBe('a.b=\\x1b[2J\r\n');
});

needs('script', 'less').test(
  "^C is the pager's, quitting less ends endless output, and warnings come after",
  async () => {
    const source = `
    const { print, printOrStop, warn } = require('./dist/cli/io/output');
    const run = () => { print('first\\n'); warn('held back'); for (;;) printOrStop('more\\n'); };
    const command = { options: {}, paged: () => true, run };
    require('./dist/cli/main').main(['demo'], { demo: command })
      .then((status) => (process.exitCode = status));`;
    // less does not always show that it got ^C, so it is started by one.
    const pager = `trap 'exec less -Psprompt' INT; echo waiting; while :; do sleep 0.05; done`;
    const env = { PERF_PAGER: pager, LESS: undefined, TERM: 'xterm' };
    const child = start(onTerminal([process.execPath, '-e', source]), { cwd: ROOT, env });
    try {
      await until(() => child.output.stdout.includes('waiting'));
      child.stdin.write('\x03');
      await until(() => child.output.stdout.includes('prompt'));
      expect(child.output.stdout).not.toContain('held back');
      child.stdin.write('q');
      expect(await child.done).toMatchObject({ status: 0, stdout: expect.stringMatching(/first[^]*held back\r\n$/) });
    } finally {
      child.kill();
    }
  },
);
