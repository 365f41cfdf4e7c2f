import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { GCProfiler, getHeapStatistics } from 'node:v8';
import { Worker } from 'node:worker_threads';
import { capabilities, openCounters, stat, type StatResult } from '../dist';
import {
  benchmark,
  cli,
  compile,
  interleave,
  median,
  report,
  ROOT,
  scratch,
  skip,
  timeCall,
  timeCommand,
} from './harness';

const NOBODY = 65534;
const TWO_EVENTS = { events: ['task-clock', 'page-faults'], scope: 'thread' } as const;

function perfCount(event: string, command: string[]): number {
  return parseFloat(spawnSync('perf', ['stat', '-x,', '-e', event, ...command], { encoding: 'utf8' }).stderr);
}

async function ourCount(event: string, command: string[]): Promise<number> {
  return (await stat({ command, events: event, stdio: 'ignore' })).counts[event]?.value ?? NaN;
}

async function agreement(): Promise<void> {
  const compare = (event: string, command: string[], rounds: number) =>
    interleave(
      {
        ours: async () => ({ count: await ourCount(event, command) }),
        perf: () => ({ count: perfCount(event, command) }),
      },
      { rounds },
    );
  if (capabilities().tracepoints.available) {
    const { ours, perf } = await compare(
      'raw_syscalls:sys_enter',
      ['dd', 'if=/dev/zero', 'of=/dev/null', 'count=1000', 'status=none'],
      3,
    );
    report('system calls of dd', { ours: ours.count, peer: ['perf', perf.count], atLeast: 1, atMost: 1 });
  } else skip('system calls of dd', 'tracefs');
  const { ours, perf } = await compare('page-faults', ['true'], 21);
  report('page-faults of true', { ours: ours.count, peer: ['perf', perf.count], atLeast: 0.9, atMost: 1.1 });
}

/** A worker's heap is in the same address space, and can be dropped at once. */
async function largeHeap(): Promise<void> {
  const sample = async () => {
    const runs: StatResult[] = [];
    for (let i = 0; i < 50; i++) runs.push(await stat({ command: ['true'], events: 'page-faults,task-clock' }));
    const counted = (key: string) => median(runs.map(({ counts }) => counts[key]?.value ?? NaN));
    return {
      faults: counted('page-faults'),
      clock: counted('task-clock'),
      elapsed: median(runs.map((run) => run.elapsedNs)) / 1e6,
    };
  };
  const withHeap = async () => {
    const fill = `globalThis.kept = Array.from({ length: 1024 }, () => new Array(131072).fill(0.5));
      require('worker_threads').parentPort.on('message', () => {}).postMessage(0);`;
    const worker = new Worker(fill, { eval: true, resourceLimits: { maxOldGenerationSizeMb: 2048 } });
    await once(worker, 'message');
    // Filling it has left the garbage collector's threads with work, which would compete for the CPUs.
    await setTimeout(1000);
    const result = await sample();
    await worker.terminate();
    return result;
  };
  const { large, small } = await interleave(
    { large: withHeap, small: () => setTimeout(1000).then(sample) },
    { rounds: 5, warmups: 0 },
  );
  report('page-faults of true from a 1 GB heap', {
    ours: large.faults,
    peer: ['small heap', small.faults],
    atMost: 1.1,
  });
  report('its task-clock', { ours: large.clock, peer: ['small heap', small.clock], unit: 'ms', atMost: 1.1 });
  report('its elapsed time', { ours: large.elapsed, peer: ['small heap', small.elapsed], unit: 'ms', atMost: 1.1 });
}

async function reading(): Promise<void> {
  const READS = 200_000;
  const program = compile('group-read.c');
  const counters = openCounters(TWO_EVENTS);
  const values = new Float64Array(2);
  const readMany = (): void => {
    for (let i = 0; i < READS; i++) counters.readInto(values);
  };
  const { ours, c } = await interleave(
    {
      ours: async () => ({ ns: ((await timeCall(readMany)).cpuMs * 1e6) / READS }),
      c: () => ({ ns: Number(execFileSync(program, [String(READS)], { encoding: 'utf8' })) }),
    },
    { rounds: 15, warmups: 3 },
  );
  report('readInto of two events', { ours: ours.ns, peer: ["C's read()", c.ns], unit: 'ns', atMost: 1.15 });

  const profiler = new GCProfiler();
  profiler.start();
  const before = getHeapStatistics().used_heap_size;
  readMany();
  const grown = getHeapStatistics().used_heap_size - before;
  const collections = profiler.stop().statistics.length;
  report('whole bytes allocated by a readInto', {
    ours: collections > 0 ? Infinity : Math.floor(grown / READS),
    atMost: 0,
  });
  counters.close();
}

async function startUp(name: string, command: string[], env?: NodeJS.ProcessEnv): Promise<void> {
  const { ours, node } = await interleave(
    { ours: () => timeCommand(command, { env }), node: () => timeCommand([process.execPath, '-e', '0'], { env }) },
    { rounds: 61 },
  );
  report(name, { ours: ours.wallMs, peer: ['node -e 0', node.wallMs], unit: 'ms', atMost: 1.3 });
}

/** Its bytecode has to be kept in the user's own cache folder. */
async function startUpInForeignPackage(): Promise<void> {
  const name = "the same from another user's package";
  if (process.getuid?.() !== 0) {
    skip(name, 'root');
    return;
  }
  const [copy, cache] = [scratch('package'), scratch('cache')];
  for (const part of ['package.json', 'dist', 'build/Release'])
    cpSync(join(ROOT, part), join(copy, part), { recursive: true });
  for (const folder of [copy, join(copy, 'build')]) chownSync(folder, NOBODY, NOBODY);
  const command = cli('stat', '--', 'true').with(1, join(copy, 'dist', 'cli', 'bin.js'));
  await startUp(name, command, { XDG_CACHE_HOME: cache });
}

async function starting(): Promise<void> {
  await startUp('perf-node stat -- true', cli('stat', '--', 'true'));
  await startUpInForeignPackage();

  const { ours, perf } = await interleave(
    {
      ours: () => timeCall(() => stat({ command: ['true'] })),
      perf: () => timeCall(() => promisify(execFile)('perf', ['stat', 'true'])),
    },
    { rounds: 61, warmups: 5 },
  );
  report('await stat() of true', {
    ours: ours.wallMs,
    peer: ['spawning perf stat', perf.wallMs],
    unit: 'ms',
    atMost: 1 / 3,
  });
}

/** What `count` more rounds add after a first fifth, in which Node's own heap and caches settle. */
async function growth(name: string, count: number, round: () => unknown): Promise<void> {
  const after = async (rounds: number) => {
    for (let i = 0; i < rounds; i++) {
      await round();
      // Finalizers run when the event loop turns.
      if (i % 100 === 0) await new Promise(setImmediate);
    }
    for (let i = 0; i < 3; i++) {
      global.gc?.();
      await new Promise(setImmediate);
    }
    return { descriptors: readdirSync('/proc/self/fd').length, megabytes: process.memoryUsage.rss() / 2 ** 20 };
  };
  const first = await after(count / 5);
  const last = await after(count);
  report(`descriptors after ${name}`, { ours: last.descriptors, peer: ['before', first.descriptors], atMost: 1 });
  report(`memory after ${name}`, { ours: last.megabytes, peer: ['before', first.megabytes], unit: 'MB', atMost: 1.1 });
}

async function leaks(): Promise<void> {
  // While one set stays open, the kernel need not patch its own code at each open and close.
  const kept = openCounters(TWO_EVENTS);
  await growth('100,000 open/close cycles', 100_000, () => {
    openCounters(TWO_EVENTS).close();
  });
  const source = `const counters = require(${JSON.stringify(ROOT)}).openCounters();
    require('worker_threads').parentPort.postMessage(0);
    for (;;) counters.read();`;
  await growth('200 terminated workers', 200, async () => {
    const worker = new Worker(source, { eval: true, execArgv: [] });
    await once(worker, 'message');
    await worker.terminate();
  });
  kept.close();
}

benchmark(async () => {
  await agreement();
  await reading();
  await starting();
  await leaks();
  await largeHeap();
});
