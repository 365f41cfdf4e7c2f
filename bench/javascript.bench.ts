import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { planLaunch } from '../dist/record/js/launch';
import { LogFolder } from '../dist/record/js/log-folder';
import { readSamples } from '../dist/symbols/read-samples';
import { benchmark, cli, interleave, report, ROOT, scratch, skip, timeCommand } from './harness';

const TSC = [require.resolve('typescript/lib/tsc.js'), '--noEmit', '--incremental', 'false', '-p', ROOT];
const INTERPRETER_FLAG = '--interpreted-frames-native-stack';

/** A frame of the shared interpreter is a JavaScript frame without a name, just as one in unknown code is. */
async function namedShare(data: string): Promise<{ frames: number; leaves: number }> {
  const counts = { frames: { named: 0, all: 0 }, leaves: { named: 0, all: 0 } };
  for await (const { stack } of readSamples(data, { inline: false })) {
    const script = (stack ?? []).filter(
      ({ kind, name }) => kind === 'js' || kind === 'unknown' || name === 'Builtins_InterpreterEntryTrampoline',
    );
    for (const [depth, { kind }] of script.entries()) {
      for (const count of depth === 0 ? [counts.frames, counts.leaves] : [counts.frames]) {
        count.all++;
        count.named += Number(kind === 'js');
      }
    }
  }
  const percent = ({ named, all }: typeof counts.frames): number => (100 * named) / all;
  return { frames: percent(counts.frames), leaves: percent(counts.leaves) };
}

async function namedFrames(major: number, node: string): Promise<void> {
  const data = scratch('tsc.data');
  timeCommand(cli('record', '-F', '999', '--call-graph', 'auto', '-N', '-o', data, '--', node, ...TSC));
  const { frames, leaves } = await namedShare(data);
  report(`named JS frames, tsc on Node ${major}`, { ours: frames, unit: '%', atLeast: 99 });
  report(`named innermost JS frames, tsc on Node ${major}`, { ours: leaves, unit: '%', atLeast: 99 });
}

async function lateStart(major: number, node: string, objects: number): Promise<void> {
  const data = scratch('late.data');
  const output = execFileSync(node, [join(__dirname, 'fixtures', 'late-start.js'), data, String(objects)]);
  const { pauseMs, heapMb } = JSON.parse(output.toString()) as { pauseMs: number; heapMb: number };
  report(`late start on Node ${major}: pause with a heap of ${Math.round(heapMb)} MB`, { ours: pauseMs, unit: 'ms' });
  if (objects > 0) return;
  const { frames, leaves } = await namedShare(data);
  report(`late start on Node ${major}: JS frames missed`, { ours: 100 - frames, unit: '%' });
  report(`late start on Node ${major}: innermost JS frames missed`, { ours: 100 - leaves, unit: '%' });
}

/** What naming alone costs the program, with no sampling. */
async function listenerCost(): Promise<void> {
  const folder = LogFolder.create();
  if (!folder) throw new Error('there is no temporary folder');
  const { env } = planLaunch({ command: [process.execPath], env: process.env }, folder);
  const compare = (args: string[], rounds: number) =>
    interleave(
      {
        ours: () => timeCommand([process.execPath, ...args], { env }),
        plain: () => timeCommand([process.execPath, ...args]),
      },
      { rounds, warmups: 0 },
    );
  const tsc = await compare(TSC, 3);
  report('tsc with the preload', { ours: tsc.ours.wallMs, peer: ['without', tsc.plain.wallMs], unit: 'ms' });
  const empty = await compare(['-e', '0'], 9);
  report('node -e 0 with the preload', { ours: empty.ours.wallMs, peer: ['without', empty.plain.wallMs], unit: 'ms' });
  folder.remove([]);
}

/** Recordings by perf itself, so that the names come from the runtime's files. */
function largeFiles(): void {
  const cwd = scratch('many');
  mkdirSync(cwd);
  const program = `const all = Array.from({ length: 50000 }, (_, n) => 'function f' + n + '(s) { while (s < 300) s++; } f' + n + '(0);');
    eval(all.join('\\n')); console.log(process.pid);`;
  const recordWith = (flag: string): string => {
    const command = [
      'record',
      '-q',
      '-N',
      '-g',
      '-k',
      '1',
      '--',
      process.execPath,
      flag,
      INTERPRETER_FLAG,
      '-e',
      program,
    ];
    return execFileSync('perf', command, { cwd }).toString().trim();
  };
  const script = (command: string[]): number => {
    const stdout = scratch('script.txt');
    const { wallMs } = timeCommand(command, { cwd, stdout });
    if (!/JS:.?f\d+ /.test(readFileSync(stdout, 'utf8'))) throw new Error(`${command.join(' ')} gave no names`);
    return wallMs;
  };

  recordWith('--perf-prof');
  report('script with a jitdump of 50,000 functions', { ours: script(cli('script')), unit: 'ms', atMost: 5000 });

  const map = `/tmp/perf-${recordWith('--perf-basic-prof')}.map`;
  try {
    const line = (n: number): string => `${(2 ** 32 + n * 256).toString(16)} 100 JS:*old${n} /app/module.js:${n}:1\n`;
    writeFileSync(map, Array.from({ length: 1_000_000 }, (_, n) => line(n)).join('') + readFileSync(map, 'utf8'));
    const peer: [string, number] = ['perf', script(['perf', 'script'])];
    report('script with a map of a million lines', { ours: script(cli('script')), peer, unit: 'ms' });
  } finally {
    rmSync(map);
  }
}

benchmark(async () => {
  for (const major of [20, 22, 24]) {
    const node = join(ROOT, 'build', 'nodes', String(major), 'node');
    if (!existsSync(node)) {
      skip(`Node ${major}`, 'that Node, which `npm test` fetches');
      continue;
    }
    await namedFrames(major, node);
    await lateStart(major, node, 0);
  }
  await lateStart(Number(process.versions.node.split('.')[0]), process.execPath, 4_000_000);
  await listenerCost();
  largeFiles();
});
