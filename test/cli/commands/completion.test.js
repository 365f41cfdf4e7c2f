const { chmodSync } = require('node:fs');
const { join } = require('node:path');
const { suggest } = require('../../../dist/cli/commands/completion/suggest');
const { needs } = require('../../support/needs');
const { cli, cliCommand, start, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { onTerminal, quoted } = require('../terminal');

const SHELLS = {
  bash: [['bash', '--norc'], 'source <(perf-node completion bash)'],
  zsh: [['zsh', '-f'], 'bindkey -e; autoload compinit; compinit -uD; source <(perf-node completion zsh)'],
  fish: [['fish', '--no-config'], 'set fish_autosuggestion_enabled 0; perf-node completion fish | source'],
};

/** What is typed before Tab, and the words that the shell then holds. */
const CASES = [
  ['vers', 'version'],
  ['config --show-o', 'config --show-origin'],
  ['config stat.big', 'config stat.big-num'],
  ['--buildid-dir some', '--buildid-dir some-folder'],
  ['stat -e cpu-clock,task-cl', 'stat -e cpu-clock,task-clock'],
  ['stat --event=page-fau', 'stat --event=page-faults'],
  ['stat --output=some-fi', 'stat --output=some-file'],
  ['stat -a -- only-prog', 'stat -a -- only-program'],
  ['stat ls some-fi', 'stat ls some-file'],
];
const TRACEPOINT = ['stat -e sched:sched_swit', 'stat -e sched:sched_switch'];

async function completeIn(shell, cases) {
  const [command, setUp] = SHELLS[shell];
  const folder = scratch({
    'bin/perf-node': `#!/bin/sh\nexec ${quoted(cliCommand([]))} "$@"\n`,
    'bin/only-program': '',
    'bin/show': '#!/bin/sh\nshift; echo "<<${*%/}>>"\n',
    'some-file': '',
    'some-folder/inside': '',
  });
  for (const program of ['perf-node', 'only-program', 'show']) chmodSync(join(folder, 'bin', program), 0o755);
  const env = {
    HOME: folder,
    XDG_CONFIG_HOME: folder,
    XDG_DATA_HOME: folder,
    TERM: 'xterm',
    PATH: `${folder}/bin:${process.env.PATH}`,
  };
  const child = start(onTerminal(command), { cwd: folder, env });
  const shown = () => [...child.output.stdout.matchAll(/<<(.*?)>>/g)].map(([, words]) => words);
  try {
    child.stdin.write(`${setUp}; show ready\n`);
    for (const [index, [typed]] of cases.entries()) {
      await until(() => shown().length > index);
      // ^A goes to the start of the line, so that the completed line is shown rather than run.
      child.stdin.write(`perf-node ${typed}\t\x01show \n`);
    }
    await until(() => shown().length > cases.length);
    return shown().slice(1);
  } finally {
    child.stdin.end('exit\n');
    await child.done;
  }
}

describe.each(Object.keys(SHELLS))('%s', (shell) => {
  needs('script', shell).test('completes commands, options, keys, events, files and programs', async () => {
    expect(await completeIn(shell, CASES)).toEqual(CASES.map(([, completed]) => completed));
  });

  needs('script', shell, 'tracefs').test('completes past the colon of a tracepoint', async () => {
    expect(await completeIn(shell, [TRACEPOINT])).toEqual([TRACEPOINT[1]]);
  });
});

test.each([
  ['completion ', ['bash', 'zsh', 'fish']],
  ['--no-pager help vers', ['version']],
  ['config --no-js', ['--no-json']],
  ['config pager.he', ['pager.help']],
  ['nothing --', []],
])('%j can become %j', async (line, words) => {
  const { candidates = [] } = await suggest(line.split(' '));
  expect(candidates.map(({ word }) => word)).toEqual(words);
});

test('a list of processes is completed item by item', async () => {
  const { candidates } = await suggest(['stat', '-ap', `1,${process.pid}`]);
  expect(candidates.map(({ word }) => word)).toContain(`1,${process.pid}`);
});

test('another shell is refused', () => {
  expect(cli(['completion', 'csh'])).toMatchObject({ status: 129, stderr: expect.stringContaining('bash, zsh, fish') });
});
