import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { INTERPRETER_FLAG, planLaunch } from '../dist/record/js/launch';
import { LogFolder } from '../dist/record/js/log-folder';
import { readSamples } from '../dist/samples/read-samples';
import { benchmark, cli, interleave, report, ROOT, scratch, skip, timeCommand } from './harness';

const TSC = [
  require.resolve('typescript/lib/tsc.js'),
  ...'--ignoreConfig --noEmit --lib es2020'.split(' '),
  join(ROOT, 'src', 'base', 'nearest.ts'),
];

/** In percent. */
interface Shares {
  /** Of the frames in generated code. */
  generated: number;
  /** With the frames in V8's shared interpreter, which hides their functions, counted as having no name. */
  all: number;
  /** The same, for the innermost JavaScript frame of each sample. */
  innermost: number;
}

async function namedShares(data: string): Promise<Shares> {
  const count = { named: 0, unknown: 0, interpreted: 0, samples: 0, innermost: 0 };
  for await (const { stack } of readSamples(data, { inline: false })) {
    const frames = (stack ?? []).filter(
      ({ kind, name }) => kind === 'js' || kind === 'unknown' || name === 'Builtins_InterpreterEntryTrampoline',
    );
    for (const { kind } of frames) count[kind === 'js' ? 'named' : kind === 'unknown' ? kind : 'interpreted']++;
    count.samples += Number(frames.length > 0);
    count.innermost += Number(frames[0]?.kind === 'js');
  }
  return {
    generated: (100 * count.named) / (count.named + count.unknown),
    all: (100 * count.named) / (count.named + count.unknown + count.interpreted),
    innermost: (100 * count.innermost) / count.samples,
  };
}

async function namedFrames(major: number, node: string): Promise<void> {
  const data = scratch('tsc.data');
  const sharesOf = (...args: string[]): Promise<Shares> => {
    const command = cli('record', '-F', '999', '--call-graph', 'auto', '-N', '-o', data, ...args, ...TSC);
    timeCommand(command, { cwd: scratch('') });
    return namedShares(data);
  };
  const ours = await sharesOf('--', node);
  const flags = await sharesOf('--no-js', '--', node, '--perf-prof', INTERPRETER_FLAG);
  const title = `tsc on Node ${major}: named JS frames`;
  report(`${title}, in generated code`, { ours: ours.generated, unit: '%' });
  report(title, { ours: ours.all, unit: '%', atLeast: 99 });
  report(`${title}, with V8's flags instead`, { ours: flags.all, unit: '%' });
  report(`${title}, innermost`, { ours: ours.innermost, peer: ["V8's flags", flags.innermost], unit: '%' });
}

async function lateStart(major: number, node: string, objects: number): Promise<void> {
  const data = scratch('late.data');
  const output = execFileSync(node, [join(__dirname, 'fixtures', 'late-start.js'), data, String(objects)]);
  const { pauseMs, heapMb } = JSON.parse(output.toString()) as { pauseMs: number; heapMb: number };
  const title = `late start on Node ${major}`;
  report(`${title}: pause with a heap of ${Math.round(heapMb)} MB`, { ours: pauseMs, unit: 'ms' });
  if (objects > 0) return;
  const { all, innermost } = await namedShares(data);
  report(`${title}: JS frames missed`, { ours: 100 - all, unit: '%' });
  report(`${title}: innermost JS frames missed`, { ours: 100 - innermost, unit: '%' });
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
  const tsc = await compare(TSC, 5);
  report('tsc with the preload', { ours: tsc.ours.cpuMs, peer: ['without', tsc.plain.cpuMs], unit: 'CPU ms' });
  const empty = await compare(['-e', '0'], 9);
  report('node -e 0 with the preload', {
    ours: empty.ours.cpuMs,
    peer: ['without', empty.plain.cpuMs],
    unit: 'CPU ms',
  });
  folder.remove();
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
  await lateStart(Number(process.versions.node.split('.')[0]), process.execPath, 3_000_000);
  await listenerCost();
  largeFiles();
});
