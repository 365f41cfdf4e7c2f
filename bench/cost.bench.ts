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

benchmark(async () => {
  const cwd = scratch('cost');
  mkdirSync(cwd);
  process.env.NODES ??= '24,26';
  await eachNode(async (title, node) => {
    const run =
      (...before: string[]) =>
      () => {
        const env = { PATH: `${dirname(node)}:${process.env.PATH}`, UPTIME_FILE: scratch('uptime') };
        const { wallMs } = timeCommand([node, ...before, ...PROGRAM], { cwd, env });
        return { answerMs: wallMs, programMs: Number(readFileSync(env.UPTIME_FILE, 'utf8')) };
      };
    const { bare, ...profilers } = await interleave(
      {
        bare: run(),
        '--cpu-prof': run('--cpu-prof'),
        '@platformatic/flame': run(platformatic(), 'run', '--'),
        flame: run(BIN, 'flame', '-q', '--', node),
        summary: run(BIN, 'summary', '-q', '--', node),
        'flame --js-names=outside': run(BIN, 'flame', '-q', '--js-names=outside', '--', node),
      },
      { rounds: Number(process.env.ROUNDS ?? 7), warmups: 0 },
    );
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
  });
});
