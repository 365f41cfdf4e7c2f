import { readFileSync } from 'node:fs';
import { benchmark, cli, compile, interleave, report, scratch, timeCommand } from './harness';

const ROUNDS = 10_000;
const CALLS = 4 * ROUNDS;

benchmark(async () => {
  const program = [compile('call-heavy.c'), String(ROUNDS)];
  const [stdout, output] = [scratch('times'), scratch('trace')];
  // The program times its own loop, which leaves out the start of each tracer.
  const under = (tracer: string[]) => () => {
    timeCommand([...tracer, ...program], { stdout });
    const [wallMs = NaN, cpuMs = NaN] = readFileSync(stdout, 'utf8').split(' ').map(Number);
    const lost = tracer.length > 0 ? Number(/LOST (\d+)/.exec(readFileSync(output, 'utf8'))?.[1] ?? 0) : 0;
    return { wallMs, cpuMs, lost };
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
    for (const clock of ['wallMs', 'cpuMs'] as const) {
      const added = (times: typeof bare): number => (1000 * (times[clock] - bare[clock])) / CALLS;
      const isWall = clock === 'wallMs';
      report(`${title}: ${isWall ? 'time' : "the program's own CPU time"} added to a call`, {
        ...{ ours: added(ours), peer: ['strace', added(peer)], unit: 'µs' },
        atMost: isWall ? 0.2 : undefined,
      });
    }
    report(`${title}: records lost`, { ours: ours.lost, atMost: 0 });
  }
});
