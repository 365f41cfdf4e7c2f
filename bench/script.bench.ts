import { readFileSync, statSync } from 'node:fs';
import { benchmark, cli, interleave, report, scratch, timeCommand } from './harness';
import { ISOLATED, type TscRecording, withTsc } from './tsc-recordings';

const SAMPLES = 18_000;
const DWARF_SAMPLES = 4_000;
const INLINE_TARGET = 20;
const env = ISOLATED;

async function compare(
  kind: string,
  { path, samples }: TscRecording,
  options: string[],
  times: number,
  rounds: number,
): Promise<void> {
  const args = ['script', ...options, '-i', path];
  const { ours, peer } = await interleave(
    { ours: () => timeCommand(cli(...args), { env }), peer: () => timeCommand(['perf', ...args], { env }) },
    { rounds, warmups: 0 },
  );
  const name = `${['script', ...options].join(' ')}, ${samples} samples with ${kind}`;
  report(name, { ours: ours.wallMs, peer: ['perf', peer.wallMs], unit: 'ms', atMost: 1 / times });
  report(`${name}, CPU`, { ours: ours.cpuMs, peer: ['perf', peer.cpuMs], unit: 'ms' });
}

/** perf would take minutes, so it is stopped a little past the target, and the ratio is then an upper bound. */
function compareInlines({ path }: TscRecording): void {
  const stdout = scratch('inlines.txt');
  const ours = timeCommand(cli('script', '-i', path), { env, stdout });
  const whole = statSync(stdout).size;
  const seconds = ((ours.wallMs / 1000) * INLINE_TARGET * 1.1).toFixed(1);
  const stopped = ['sh', '-c', 'timeout "$@" || [ $? = 124 ]', 'sh', seconds, 'perf', 'script', '-i', path];
  const peer = timeCommand(stopped, { env, stdout });
  const done = ((100 * statSync(stdout).size) / whole).toFixed(0);
  const label = peer.wallMs < Number(seconds) * 1000 ? 'perf' : `perf (stopped with ${done}% as much printed)`;
  report('script with inlines, DWARF', {
    ours: ours.wallMs,
    peer: [label, peer.wallMs],
    unit: 'ms',
    atMost: 1 / INLINE_TARGET,
  });
}

/** The share of perf's named native frames that we also print, with the same offset, in the same sample and order. */
function compareNames(kind: string, { path }: TscRecording): void {
  const args = ['script', '--no-inline', '-F', 'ip,sym,symoff,dso', '-i', path];
  const [ours = [], theirs = []] = [cli(...args), ['perf', ...args]].map((command) => {
    // The system's perf: the newer one is built without its demangler, and spells C++ names in another way.
    const PATH = process.env.SYSTEM_PATH ?? process.env.PATH;
    timeCommand(command, { env: { ...env, PATH }, stdout: scratch('names.txt') });
    return readFileSync(scratch('names.txt'), 'utf8').split('\n\n');
  });
  let named = 0;
  let alike = 0;
  theirs.forEach((stack, sample) => {
    const ourLines = ours[sample]?.split('\n') ?? [];
    let next = 0;
    for (const line of stack.split('\n')) {
      if (!line || line.includes('[unknown]') || line.endsWith('.map)')) continue;
      const found = ourLines.indexOf(line, next);
      named++;
      if (found >= 0) [alike, next] = [alike + 1, found + 1];
    }
  });
  report(`native frames that agree with perf's ${named}, ${kind}`, {
    ours: (100 * alike) / named,
    unit: '%',
    atLeast: 99.9,
  });
}

benchmark(() =>
  withTsc('script', async (record) => {
    const small = record('fp.data', SAMPLES, 'fp');
    compareNames('frame pointers', small);
    await compare('frame pointers', small, [], 4, 3);

    const dwarf = record('dwarf.data', DWARF_SAMPLES, 'dwarf');
    compareNames('DWARF', dwarf);
    await compare('DWARF', dwarf, ['--no-inline'], 4, 3);
    compareInlines(dwarf);

    await compare('frame pointers', record('large.data', 10 * SAMPLES, 'fp'), [], 4, 1);
  }),
);
