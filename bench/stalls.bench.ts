// How long the library keeps the event loop from turning while it reads a recording.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { benchmark, interleave, report, ROOT } from './harness';
import { ISOLATED, withTsc } from './tsc-recordings';

function stallOf(call: string, path: string): { longestMs: number } {
  const script = join(ROOT, 'bench', 'fixtures', 'stall.js');
  const env = { ...process.env, ...ISOLATED };
  return { longestMs: Number(execFileSync(process.execPath, [script, call, path], { encoding: 'utf8', env })) };
}

benchmark(() =>
  withTsc('stalls', async (record) => {
    for (const callGraph of ['fp', 'dwarf']) {
      const { path } = record(`${callGraph}.data`, 4000, callGraph);
      const stalls = await interleave(
        {
          loadProfile: () => stallOf('loadProfile', path),
          readSamples: () => stallOf('readSamples', path),
        },
        { rounds: 5 },
      );
      for (const [call, { longestMs }] of Object.entries(stalls))
        report(`longest stall of ${call}, ${callGraph} with lines and inlines`, { ours: longestMs, unit: 'ms' });
    }
  }),
);
