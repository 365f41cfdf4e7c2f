import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withPreload } from '../dist/record/js/launch';
import { LogFolder } from '../dist/record/js/log-folder';
import { benchmark, cli, interleave, report, ROOT, scratch, timeCommand } from './harness';
import { eachNode, oracles, percent, TSC, withServer } from './node-programs';

const INTERPRETER_FLAG = '--interpreted-frames-native-stack';
const DATA = (): string => scratch('perf.data');

function record(args: readonly string[], env?: NodeJS.ProcessEnv): string {
  const stdout = scratch('stdout');
  timeCommand(cli('record', '--call-graph', 'auto', '-N', '-o', DATA(), ...args), { cwd: ROOT, env, stdout });
  return readFileSync(stdout, 'utf8');
}

/** Node's own start lacks some names, which in a short run is more than the target allows. */
async function reportNames(title: string, isShort = false): Promise<void> {
  const { frames, named, stacks, whole } = await oracles.coverage(DATA());
  report(`${title}: JS frames named, of ${frames}`, percent(named, frames, isShort ? undefined : 99.9));
  report(`${title}: stacks whole, of ${stacks}`, percent(whole, stacks, 99));
}

async function reportAgreement(title: string, traces: string): Promise<void> {
  const { tiers } = await oracles.againstV8(DATA(), traces);
  for (const isMaglev of [false, true]) {
    const counts = Object.entries(tiers).filter(
      ([tier]) => !tier.startsWith('inlined') && (tier === 'maglev') === isMaglev,
    );
    const [agree = 0, frames = 0] = (['agree', 'frames'] as const).map((key) =>
      counts.reduce((sum, [, each]) => sum + each[key], 0),
    );
    const which = isMaglev ? "Maglev's" : 'other';
    if (frames > 0)
      report(`${title}: ${which} frames as in V8's traces, of ${frames}`, percent(agree, frames, isMaglev ? 90 : 99.9));
  }
}

async function trueFrames(title: string, node: string): Promise<void> {
  const WITNESS_FILE = scratch('traces.json');
  record(['--', node, '-r', oracles.WITNESS, ...TSC], { WITNESS_FILE, WITNESS_EVERY: '700' });
  await reportNames(`tsc on ${title}`);
  await reportAgreement(`tsc on ${title}`, WITNESS_FILE);
  const recorder = cli('record', '--call-graph', 'auto', '-N', '-q', '-o', DATA(), '--');
  const env = { WITNESS_FILE, WITNESS_EVERY: '30' };
  await withServer([...recorder, node, '-r', oracles.WITNESS], env, (server) => server.load(3));
  await reportNames(`Express with 40 middlewares on ${title}`);
  await reportAgreement(`Express on ${title}`, WITNESS_FILE);
}

/** The program times each planted function itself, with a clock that costs nothing beside them. */
async function plantedShares(title: string, node: string): Promise<void> {
  const program = join(__dirname, 'fixtures', 'planted.js');
  const worstError = (truth: Record<string, number>, found: Map<string, number>): number => {
    const names = Object.keys(truth);
    const total = names.reduce((sum, name) => sum + (found.get(name) ?? 0), 0);
    return Math.max(...names.map((name) => Math.abs((100 * (found.get(name) ?? 0)) / total - (truth[name] ?? 0))));
  };
  const truth = JSON.parse(record(['--', node, program])) as Record<string, number>;
  const ours = new Map<string, number>();
  let samples = 0;
  await oracles.eachStack(DATA(), (_, frames) => {
    const name = frames.find(({ place }) => place && place.fn.name in truth)?.place?.fn.name;
    if (name === undefined) return;
    ours.set(name, (ours.get(name) ?? 0) + 1);
    samples++;
  });
  const file = scratch('planted.cpuprofile');
  const flags = ['--cpu-prof', '--cpu-prof-dir', scratch(''), '--cpu-prof-name', 'planted.cpuprofile'];
  const theirTruth = JSON.parse(execFileSync(node, [...flags, program], { encoding: 'utf8' })) as typeof truth;
  const { nodes } = JSON.parse(readFileSync(file, 'utf8')) as {
    nodes: { id: number; hitCount: number; children?: number[]; callFrame: { functionName: string } }[];
  };
  const [theirs, owners] = [new Map<string, number>(), new Map<number, string>()];
  for (const { id, hitCount, children = [], callFrame } of nodes) {
    const name = callFrame.functionName in truth ? callFrame.functionName : (owners.get(id) ?? '');
    theirs.set(name, (theirs.get(name) ?? 0) + hitCount);
    for (const child of children) owners.set(child, name);
  }
  // Two standard errors of a share of a half.
  const [peerError, samplingError] = [worstError(theirTruth, theirs), 100 / Math.sqrt(samples)];
  const label = `planted shares on ${title}: largest error (--cpu-prof: ${peerError.toFixed(1)})`;
  report(label, { ours: worstError(truth, ours), unit: 'points', atMost: peerError + samplingError });
}

/** What naming alone costs the program, with no sampling. */
async function listenerCost(): Promise<void> {
  const folder = LogFolder.create();
  if (!folder) throw new Error('there is no temporary folder');
  const env = withPreload(process.env, folder);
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
  await eachNode(async (title, node) => {
    await trueFrames(title, node);
    await plantedShares(title, node);
    record([
      '--',
      node,
      join(ROOT, 'node_modules/.bin/jest'),
      '-i',
      '--no-cache',
      'test/base',
      'test/bench/statistics',
    ]);
    await reportNames(`jest on ${title}`, true);
    const wrong = await oracles.wrongRounds(DATA(), record(['--', node, ...oracles.CHURN, '300']));
    report(`code that is made and dropped on ${title}: wrong names, of ${wrong.found}`, {
      ours: wrong.wrong.length,
      atMost: wrong.found / 1e4,
    });
  });
  await listenerCost();
  largeFiles();
});
