import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { readSamples } from '../dist';
import { benchmark, cli, report, ROOT, scratch, timeCommand } from './harness';

const TSC = [
  ...[process.execPath, require.resolve('typescript/lib/tsc.js'), '--noEmit', '--ignoreConfig', '--skipLibCheck'],
  ...['--types', 'node', '--target', 'es2023', '--module', 'node16', join(ROOT, 'src/perfdata/recording.ts')],
];
const ROOT_FRAME = /^(node::Start|_start|_dl_start_user)\b/m;

const sampling = (mode: string, path: string) => [
  '-N',
  '-e',
  'cpu-clock',
  '-F',
  '999',
  '--call-graph',
  mode,
  '-o',
  path,
];
const ours = (mode: string, path: string) => cli('record', ...sampling(mode, path), '--');
const peer = (mode: string, path: string, ...more: string[]) => [
  'perf',
  'record',
  '--no-bpf-event',
  ...sampling(mode, path),
  ...more,
  '--',
];

/** Percentages of the main thread's samples: of all, and of those that fit the kernel's limit on depth. */
async function ourShare(path: string): Promise<{ all: number; fitting: number }> {
  let [all, fitting, rooted] = [0, 0, 0];
  for await (const { pid, tid, stack, stackEnd } of readSamples(path, { inline: false })) {
    if (pid !== tid) continue;
    all++;
    if (stackEnd !== 'too-deep') fitting++;
    if (stackEnd === 'complete' && ROOT_FRAME.test(stack?.at(-1)?.name ?? '')) rooted++;
  }
  return { all: (100 * rooted) / all, fitting: (100 * rooted) / fitting };
}

function perfShare(path: string): number {
  const text = execFileSync(
    'perf',
    ['script', '-i', path, '--no-inline', '--max-stack', '1024', '-F', 'pid,tid,ip,sym'],
    {
      encoding: 'utf8',
      maxBuffer: 1 << 30,
      stdio: ['ignore', 'pipe', 'ignore'],
    },
  );
  const samples = text.split('\n\n').filter((sample) => /^\s*(\d+)\/\1\s/.test(sample));
  const rooted = samples.filter((sample) => ROOT_FRAME.test(sample.replace(/^\s+[\da-f]+ /gm, '')));
  return (100 * rooted.length) / samples.length;
}

benchmark(async () => {
  const [auto, fp, dwarf] = [scratch('auto.data'), scratch('fp.data'), scratch('dwarf.data')];

  timeCommand([...ours('auto', auto), ...TSC], { cwd: ROOT });
  timeCommand([...peer('fp', fp), ...TSC], { cwd: ROOT });
  timeCommand([...peer('dwarf,32768', dwarf, '-m', '1024'), ...TSC], { cwd: ROOT });
  const { all, fitting } = await ourShare(auto);
  report('main-thread stacks within the depth limit that reach the root', { ours: fitting, unit: '%', atLeast: 99 });
  report('of all main-thread stacks', { ours: all, peer: ['perf with fp', perfShare(fp)], unit: '%' });
  report("in perf's dwarf,32768 recording", {
    ours: (await ourShare(dwarf)).all,
    peer: ['perf', perfShare(dwarf)],
    unit: '%',
  });
  const megabytes = (path: string) => statSync(path).size / 1e6;
  report('file size with auto', { ours: megabytes(auto), peer: ['perf with dwarf', megabytes(dwarf)], unit: 'MB' });
});
