// What a profile of the TypeScript compiler costs, beside Node's own profiler and @platformatic/flame.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { benchmark, interleave, report, ROOT, scratch, timeCommand } from './harness';
import { eachNode, TSC } from './node-programs';

const PLATFORMATIC = '@platformatic/flame@1.0.0';
const BIN = join(ROOT, 'dist/cli/bin.js');
/** The compiler times itself, from the start of its process to its last line. */
const PROGRAM = [join(__dirname, 'fixtures', 'uptime.js'), ...TSC];

function platformatic(): string {
  const prefix = join(ROOT, 'build', 'peers');
  const program = join(prefix, 'node_modules/.bin/flame');
  if (!existsSync(program)) execFileSync('npm', ['install', '--no-audit', '--prefix', prefix, PLATFORMATIC]);
  return program;
}

async function compare(title: string, node: string, nodeFlags: readonly string[]): Promise<void> {
  const run =
    (...before: string[]) =>
    () => {
      const env = { PATH: `${dirname(node)}:${process.env.PATH}`, UPTIME_FILE: scratch('uptime') };
      const { wallMs } = timeCommand([...before, ...nodeFlags, ...PROGRAM], { cwd: scratch('cost'), env });
      return { answerMs: wallMs, programMs: Number(readFileSync(env.UPTIME_FILE, 'utf8')) };
    };
  const ours = (...args: string[]) => run(node, BIN, ...args, '-q', '--', node);
  const onlyByDefault = {
    '@platformatic/flame': run(node, platformatic(), 'run', '--'),
    summary: ours('summary'),
    // What the kernel's sampling costs, with no names and no unwinding.
    'perf record -g': run('perf', 'record', ...'-q -g -N -B -e cpu-clock -F 999 --'.split(' '), node),
  };
  const always = { bare: run(node), '--cpu-prof': run(node, '--cpu-prof'), flame: ours('flame') };
  const cases = nodeFlags.length === 0 ? { ...always, ...onlyByDefault } : always;
  const { bare, ...profilers } = await interleave(cases, { rounds: Number(process.env.ROUNDS ?? 7), warmups: 1 });
  for (const [name, { programMs, answerMs }] of Object.entries(profilers)) {
    const isOurs = name === 'flame' || name === 'summary';
    report(`${title}, ${name}: the program`, {
      ours: programMs,
      peer: ['alone', bare.programMs],
      unit: 'ms',
      atMost: isOurs ? 1.05 : undefined,
    });
    report(`${title}, ${name}: until the answer`, {
      ours: answerMs,
      peer: isOurs ? ['--cpu-prof', profilers['--cpu-prof'].answerMs] : ['alone', bare.answerMs],
      unit: 'ms',
      atMost: isOurs ? 1 : undefined,
    });
  }
}

benchmark(async () => {
  mkdirSync(scratch('cost'));
  process.env.NODES ??= '24,26';
  await eachNode(async (title, node) => {
    await compare(title, node, []);
    // V8 then compiles and collects on the main thread, which leaves a CPU spare on a machine with only two.
    await compare(`${title} with --single-threaded`, node, ['--single-threaded']);
  });
});
