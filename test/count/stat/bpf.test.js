const { join } = require('node:path');
const { stat } = require('../../..');
const { createBpfObjects } = require('../../../dist/native/bpf');
const { needs } = require('../../support/needs');
const { asNobody, cliCommand, run, scriptCommand } = require('../../support/run');
const { scratch } = require('../../support/scratch');

const WRITES = 'syscalls:sys_enter_write';
const dd = (count) => `dd if=/dev/zero of=/dev/null bs=1 count=${count} status=none`;

function mayUseBpf() {
  try {
    return createBpfObjects().createMap(1, 4, 4, 1, 0) >= 0;
  } catch {
    return false;
  }
}

/** With a BPF file system of its own, so that nothing stays pinned. */
function isolated(command, { flags = [], ...options } = {}) {
  return run(
    ['unshare', '-m', ...flags, 'sh', '-c', 'mount -t bpf bpf /sys/fs/bpf && "$@"', 'sh', ...command],
    options,
  );
}

function script(source, options) {
  const { stdout, stderr } = isolated(scriptCommand(source), options);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

test.each([
  [{ events: '{cs,faults}', bpfCounters: true }, /cs cannot be counted through BPF in a group/],
  [{ bpfPrograms: 1, pid: process.pid }, /counted on whole CPUs/],
  [{ bpfPrograms: [0] }, /positive whole numbers/],
  [{ bpfCounters: true, bpfAttrMap: '' }, /needs a path/],
])('%j is refused', (options, message) => expect(stat({ command: ['true'], ...options })).rejects.toThrow(message));

needs('root', 'tracefs', 'mount namespaces', { 'libbpf and bpf(2)': mayUseBpf() }).describe('through BPF', () => {
  test.each([
    ['on the host', []],
    ['in a container', ['--pid', '--fork', '--mount-proc']],
  ])('a command and its children count as they do without, %s', (_, flags) => {
    const source = `
      const command = ['sh', '-c', 'echo >/dev/null; ${dd(300)} & ${dd(200)}; wait'];
      const values = async (inherit) =>
        Object.values((await perf.stat({ command, inherit, events: '${WRITES},${WRITES}:b' })).counts).map((c) => c.value);
      console.log(JSON.stringify([await values(true), await values(false)]));`;
    expect(script(source, { flags })).toEqual([
      [501, 501],
      [1, 1],
    ]);
  });

  test('intervals of a running process add up, after the session that opened the counters has gone', () => {
    const source = `
      const child = require('child_process').spawn('sh', ['-c', 'read line; ${dd(700)}']);
      const options = { events: '${WRITES}', bpfCounters: true };
      const stopper = new AbortController();
      const first = perf.stat({ ...options, cpus: 'all', signal: stopper.signal });
      let [sum, whole] = [0];
      for await (const { counts } of perf.statIntervals({ ...options, pid: child.pid, intervalMs: 10 })) {
        sum += counts['${WRITES}'].value ?? 0;
        if (whole) continue;
        require('child_process').execSync('${dd(900)}');
        stopper.abort();
        whole = (await first).counts['${WRITES}'].value;
        child.stdin.end('\\n');
      }
      console.log(JSON.stringify([sum, whole >= 900]));`;
    expect(script(source)).toEqual([700, true]);
  });

  test('stat.bpf-counter-events chooses events, and a map that cannot be pinned is explained', () => {
    const cwd = scratch({ config: '[stat]\nbpf-counter-events = cs,faults' });
    const statOf = (event) =>
      run(cliCommand(['stat', '--bpf-attr-map', 'map', '-e', event, 'true']), {
        cwd,
        env: { PERF_CONFIG: join(cwd, 'config') },
      });
    expect(statOf('faults')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/through map.*\n.*mount -t bpf/),
    });
    expect(statOf('task-clock').status).toBe(0);
  });

  test('a missing program and a missing right are named', () => {
    expect(run(cliCommand(['stat', '-e', 'cs', '-b', '2000000000', 'true'])).stderr).toMatch(
      /no BPF program 2000000000/,
    );
    expect(isolated(asNobody(cliCommand(['stat', '-e', 'cs:b', 'true']))).stderr).toMatch(/BPF needs root/);
  });
});
