import { readFileSync } from 'node:fs';
import { benchmark, cli, compile, interleave, report, scratch, timeCommand } from './harness';

const ROUNDS = 10_000;
const CALLS = 4 * ROUNDS;

benchmark(async () => {
  const program = [compile('call-heavy.c'), String(ROUNDS)];
  const [stdout, output] = [scratch('times'), scratch('trace')];
  // The program times its own loop, which leaves out the start of each tracer.
  const under = (tracer: string[]) => () => {
    const { cpuMs: allCpuMs } = timeCommand([...tracer, ...program], { stdout });
    const [wallMs = NaN, cpuMs = NaN] = readFileSync(stdout, 'utf8').split(' ').map(Number);
    const lost = tracer.length > 0 ? Number(/LOST (\d+)/.exec(readFileSync(output, 'utf8'))?.[1] ?? 0) : 0;
    return { wallMs, cpuMs, allCpuMs, lost };
  };
  for (const [title, own, theirs] of [
    ['each call', [], []],
    ['a summary', ['-s'], ['-c']],
  ] as const) {
    const { bare, ours, peer } = await interleave(
      {
        bare: under([]),
        ours: under(cli('trace', ...own, '-o', output)),
        peer: under(['strace', '-f', ...theirs, '-o', output]),
      },
      { rounds: 3, warmups: 0 },
    );
    const added = (times: typeof bare, clock: keyof typeof bare): number =>
      (1000 * (times[clock] - bare[clock])) / CALLS;
    const compare = (what: string, us: number, strace: number): void => {
      report(`${title}: ${what} added to a call`, { ours: us, peer: ['strace', strace], unit: 'µs', atMost: 0.2 });
    };
    compare('time', added(ours, 'wallMs'), added(peer, 'wallMs'));
    // This one holds on a busy machine. The program stands still while strace runs, but not while our reader does.
    compare('CPU time that the program waits for,', added(ours, 'cpuMs'), added(peer, 'allCpuMs'));
    report(`${title}: records lost`, { ours: ours.lost, atMost: 0 });
  }
});
