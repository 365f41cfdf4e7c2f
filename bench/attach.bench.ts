// Names that are read from outside.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { type RecordOptions, startLiveProfile, startRecording } from '../dist';
import { threadsArea } from '../dist/native/threads';
import { threadsOf } from '../dist/system/threads';
import { benchmark, cli, interleave, report, scratch, timeCommand } from './harness';
import { eachNode, oracles, percent, type Server, TSC, withServer } from './node-programs';

const options = (): RecordOptions => ({ events: ['cpu-clock'], callGraph: 'auto', output: scratch('perf.data') });

async function reportNames(title: string): Promise<void> {
  const { frames, named, stacks, allNamed } = await oracles.coverage(scratch('perf.data'));
  report(`${title}: frames named, of ${frames}`, percent(named, frames, 99.9));
  report(`${title}: stacks named whole`, percent(allNamed, stacks, 99.5));
}

async function reportWrong(title: string): Promise<void> {
  const { compared, wrong } = await oracles.againstListener(scratch('perf.data'));
  report(`${title}: frames that the listener names otherwise, of ${compared}`, {
    ours: wrong.length,
    atMost: compared / 1e4,
  });
}

/** In microseconds for each sample. */
async function drainCost(more: RecordOptions): Promise<number> {
  const session = await startRecording({ ...options(), ...more, stdio: 'ignore' });
  const read = (tid: number, file: string): string => readFileSync(`/proc/self/task/${tid}/${file}`, 'utf8');
  const drain = threadsOf('self').findLast((tid) => read(tid, 'comm') === 'perf-node-ring\n') ?? 0;
  let ns = 0;
  // The thread is gone by the time that the result is there.
  const timer = setInterval(() => {
    try {
      ns = parseInt(read(drain, 'schedstat'));
    } catch {
      clearInterval(timer);
    }
  }, 20);
  const { samples } = await session.wait();
  clearInterval(timer);
  return ns / 1000 / samples;
}

async function compiler(title: string, node: string): Promise<void> {
  const command = [node, ...TSC];
  const unwinding = await drainCost({ command, js: false });
  const naming = await drainCost({ command, jsNames: 'outside' });
  await reportNames(`tsc on ${title}`);
  report(`tsc on ${title}: the reader's time for a sample`, { ours: naming - unwinding, unit: 'µs', atMost: 100 });
  await drainCost({ command, callGraph: oracles.NAMED_TWICE });
  await reportWrong(`tsc on ${title}`);
}

async function recordUnderLoad(server: Server, more: RecordOptions = {}): Promise<{ rate: number }> {
  const session = await startRecording({ ...options(), pid: server.pid, ...more });
  const rate = await server.load(2);
  await session.stop();
  return { rate };
}

async function warmServer(title: string, node: string): Promise<void> {
  await withServer([node], {}, async (server) => {
    await server.load(2);
    await recordUnderLoad(server);
    await reportNames(`a warm server on ${title}`);
  });
  await withServer([node, '-r', require.resolve('../dist/register')], {}, async (server) => {
    await recordUnderLoad(server);
    await reportWrong(`a server on ${title}`);
  });
}

async function madeAndDropped(title: string, node: string): Promise<void> {
  const [data, stdout] = [scratch('perf.data'), scratch('rounds')];
  const flags = ['--call-graph', 'auto', '--js-names=outside', '-N', '-o', data];
  timeCommand(cli('record', ...flags, '--', node, ...oracles.CHURN, '300'), { stdout });
  const { found, wrong } = await oracles.wrongRounds(data, readFileSync(stdout, 'utf8'));
  report(`code that is made and dropped on ${title}: wrong names, of ${found}`, {
    ours: wrong.length,
    atMost: found / 1e4,
  });
}

async function lateStart(title: string, node: string, objects: number): Promise<void> {
  const output = execFileSync(node, [
    join(__dirname, 'fixtures', 'late-start.js'),
    scratch('perf.data'),
    String(objects),
  ]);
  const { pauseMs, heapMb } = JSON.parse(output.toString()) as { pauseMs: number; heapMb: number };
  report(`a late start on ${title}: pause with a heap of ${Math.round(heapMb)} MB`, { ours: pauseMs, unit: 'ms' });
  if (objects === 0) await reportNames(`a late start on ${title}`);
}

async function costs(node: string): Promise<void> {
  await withServer([node], {}, async (server) => {
    await server.load(2);
    const { bare, named } = await interleave(
      { bare: async () => ({ rate: await server.load(2) }), named: () => recordUnderLoad(server) },
      { rounds: 5, warmups: 0 },
    );
    report('a server, named from outside', {
      ours: named.rate,
      peer: ['alone', bare.rate],
      unit: 'requests/s',
      atLeast: 0.97,
    });

    const load = server.load(4);
    await setTimeout(200);
    const before = performance.now();
    for await (const profile of await startLiveProfile({ pid: server.pid })) {
      if (profile.report({ sort: 'symbol' }).entries.some(({ keys }) => String(keys.symbol).startsWith('JS:'))) break;
    }
    report("top's first table with names", { ours: performance.now() - before, unit: 'ms', atMost: 1000 });
    const stops = Array.from({ length: 50 }, () => {
      const start = performance.now();
      threadsArea().snapshot(server.pid, 5000, 256 << 10, new Float64Array(), new Float64Array());
      return performance.now() - start;
    });
    report('the longest of 50 stops of a thread by `stack`', { ours: Math.max(...stops), unit: 'ms', atMost: 20 });
    await load;
  });
}

benchmark(async () => {
  let newest = process.execPath;
  await eachNode(async (title, node) => {
    await compiler(title, node);
    await warmServer(title, node);
    await madeAndDropped(title, node);
    await lateStart(title, node, 0);
    newest = node;
  });
  await lateStart('the newest', newest, 3_000_000);
  await costs(newest);
});
