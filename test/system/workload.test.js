const { chmodSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { Workload } = require('../../dist/system/workload');
const { needs } = require('../support/needs');
const { cliCommand, run, scriptCommand, start, until } = require('../support/run');
const { scratch } = require('../support/scratch');

const STAT = cliCommand(['stat', '-e', 'cs', '-o', '/dev/null', '--']);
const fromShell = (script, command, options) => run(['bash', '-c', `${script}; :`, 'bash', ...command], options).stdout;

test.each([
  ['signal dispositions and mask', '"$@" grep -E "^Sig(Ign|Blk)" /proc/self/status'],
  ['descriptor limit', 'ulimit -Sn 333; "$@" sh -c "ulimit -Sn; ulimit -Hn"'],
  ['environment', '"$@" env | grep -v ^_= | sort'],
  ['descriptors', '"$@" ls /proc/self/fd 3</dev/null 7>&1 40</dev/null'],
  ['process substitution', '"$@" cat <(echo substituted)'],
  ['process group', 'test "$("$@" cut -d" " -f5 /proc/self/stat)" = "$(cut -d" " -f5 /proc/$$/stat)" && echo same'],
])('a workload has the %s that it would have from a shell', (title, script) => {
  const direct = fromShell(script, []);
  expect(direct).not.toBe('');
  expect(fromShell(script, STAT)).toBe(direct);
});

needs('make').test("make's job server reaches a workload", () => {
  const quoted = STAT.map((word) => `'${word}'`).join(' ');
  const cwd = scratch({ Makefile: `all:\n\t+@${quoted} $(MAKE) -s inner\ninner:\n\t@echo built\n` });
  expect(run(['make', '-s', '-j2'], { cwd })).toMatchObject({ stdout: 'built\n', stderr: '' });
});

test('a pipe that Node made non-blocking is blocking for the workload', () => {
  const source = `process.stdout.write(''); await perf.stat({ command: ['grep', 'flags', '/proc/self/fdinfo/1'] });`;
  const flags = parseInt(fromShell('"$@" | cat', scriptCommand(source)).split('\t')[1], 8);
  expect(flags & 0o4003).toBe(1);
});

async function outcome(options) {
  const workload = await Workload.hold({ stdio: 'ignore', ...options });
  await workload.start();
  return workload.exited;
}

test('cwd and env apply, to the search for the program too', async () => {
  const cwd = scratch({ 'bin/plain': 'echo "$GREETING" >out' });
  chmodSync(join(cwd, 'bin/plain'), 0o755);
  expect(await outcome({ command: ['plain'], cwd, env: { PATH: 'bin', GREETING: 'hello' } })).toMatchObject({
    exitCode: 0,
  });
  expect(readFileSync(join(cwd, 'out'), 'utf8')).toBe('hello\n');
  await expect(outcome({ command: ['plain'], cwd: join(cwd, 'bin') })).rejects.toMatchObject({
    hint: 'Write ./plain to run the one in this folder.',
  });
});

test('a missing interpreter is named as such', async () => {
  const cwd = scratch({ script: '#!/bin/sh\r\necho\r\n' });
  chmodSync(join(cwd, 'script'), 0o755);
  await expect(outcome({ command: ['./script'], cwd })).rejects.toThrow('its interpreter is missing');
});

test('streams can trade places', () => {
  const { stdout, stderr } = run(
    scriptCommand(`await perf.stat({ command: ['sh', '-c', 'echo 1; echo 2 >&2'], stdio: [0, 2, 1] });`),
  );
  expect([stdout, stderr]).toEqual(['2\n', '1\n']);
});

test('a cancelled workload never runs', async () => {
  const cwd = scratch();
  const workload = await Workload.hold({ command: ['touch', 'ran'], cwd });
  workload.cancel();
  await workload.exited;
  expect(() => readFileSync(join(cwd, 'ran'))).toThrow('ENOENT');
});

test('a held workload dies with its parent', async () => {
  const path = JSON.stringify(require.resolve('../../dist/system/workload'));
  const parent = start(
    scriptCommand(`console.log((globalThis.kept = await require(${path}).Workload.hold({ command: ['true'] })).pid);`),
  );
  await until(() => parent.output.stdout.endsWith('\n'));
  parent.kill('SIGKILL');
  // The output pipe closes only when the held child has gone too.
  expect((await parent.done).signal).toBe('SIGKILL');
});
