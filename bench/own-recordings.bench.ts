// Our recordings hold inlined frames and lines, which those of release 0.1.0 lack, and must be read no slower for it.
// Each release records the TypeScript compiler on Node 24, and reads its own recording.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { firstRelease } from './first-release';
import { benchmark, interleave, report, ROOT, scratch, skip, timeCommand } from './harness';
import { TSC } from './node-programs';
import { ISOLATED } from './tsc-recordings';

const NODE = join(ROOT, 'build', 'nodes', '24', 'node');
const AREA = 'our recordings against 0.1.0';
const TIMED_LOAD = `
  const { loadProfile } = require(process.argv[1]);
  const start = performance.now();
  loadProfile(process.argv[2]).then(({ quality }) => console.log(performance.now() - start, quality.samples));`;

function recordWith(root: string, name: string) {
  const [path, stdout] = [scratch(name), scratch('load.txt')];
  const env = { ...ISOLATED, PATH: `${dirname(NODE)}:${process.env.PATH}` };
  const run = (...args: string[]) => timeCommand([NODE, join(root, 'dist', 'cli', 'bin.js'), ...args], { env });
  run('record', '-q', '-F', '999', '--call-graph', 'auto', '-o', path, '--', NODE, ...TSC);
  return () => {
    timeCommand([NODE, '-e', TIMED_LOAD, root, path], { env, stdout });
    const [loadProfile = NaN, samples = NaN] = readFileSync(stdout, 'utf8').split(' ').map(Number);
    return {
      samples,
      loadProfile,
      report: run('report', '-i', path).wallMs,
      'flat report': run('report', '-i', path, '--no-children', '-g', 'none').wallMs,
      script: run('script', '-i', path).wallMs,
    };
  };
}

benchmark(async () => {
  const release = firstRelease();
  if (!release || !existsSync(NODE)) {
    skip(AREA, release ? 'Node 24, which `npm test` fetches' : 'the git history back to that release');
    return;
  }
  const { ours, peer } = await interleave(
    { ours: recordWith(ROOT, 'ours.data'), peer: recordWith(release, 'first.data') },
    { rounds: 7 },
  );
  report('samples', { ours: ours.samples, peer: ['0.1.0', peer.samples] });
  for (const name of ['loadProfile', 'report', 'flat report', 'script'] as const)
    report(name, { ours: ours[name], peer: ['0.1.0', peer[name]], unit: 'ms', atMost: 1 });
});
