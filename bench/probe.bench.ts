import { spawnSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { benchmark, cli, interleave, report, skip, timeCommand } from './harness';
import { ISOLATED } from './tsc-recordings';

const NODE = realpathSync(process.execPath);
/** Of the official binaries only libuv and c-ares have DWARF. */
const FUNCTION = 'uv_run';
/** Has dozens of inlined instances. */
const INLINED = 'uv__queue_remove';

async function compare(title: string, options: string[]): Promise<void> {
  const args = ['probe', '-x', NODE, ...options];
  const time = (command: string[]) => () => timeCommand(command, { env: ISOLATED });
  const { ours, peer, bare } = await interleave({
    ours: time(cli(...args)),
    peer: time(['perf', ...args]),
    bare: time([process.execPath, '-e', '0']),
  });
  report(title, { ours: ours.wallMs, peer: ['perf', peer.wallMs], unit: 'ms' });
  report(`${title}, CPU`, { ours: ours.cpuMs, peer: ['perf', peer.cpuMs], unit: 'ms' });
  report(`${title}, beyond Node's start`, { ours: ours.wallMs - bare.wallMs, peer: ['perf', peer.wallMs], unit: 'ms' });
}

benchmark(async () => {
  const [node = '', ...probe] = cli('probe', '-x', NODE, '-V', FUNCTION);
  if (spawnSync(node, probe).status === 0) {
    await compare(`probe -V ${FUNCTION} on node`, ['-V', FUNCTION]);
    await compare(`probe -V ${INLINED} on node`, ['-V', INLINED]);
  } else {
    skip('probe -V on node', 'a node with DWARF for libuv');
  }
  await compare('probe -F on node', ['-F']);
});
