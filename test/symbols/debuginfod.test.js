const { once } = require('node:events');
const { readFileSync, renameSync, rmSync } = require('node:fs');
const { createServer } = require('node:http');
const { join } = require('node:path');
const { fileBuildId } = require('../../dist/system/build-id');
const { needs } = require('../support/needs');
const { cliCommand, run, start, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { ISOLATED, recorded, tool, touch } = require('./recordings');

async function listening(handle) {
  const server = createServer(handle).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, close };
}

/** Each run has an empty cache of downloads. */
const ours = (args, env, prefix = []) =>
  start([...prefix, ...cliCommand(args)], { env: { ...ISOLATED, DEBUGINFOD_CACHE_PATH: scratch(), ...env } }).done;

const withServer = needs('perf', 'gcc', 'debuginfod', 'objcopy', 'root', 'ip', 'nsenter');

withServer.test('a configured debuginfod supplies debug files and binaries', async () => {
  const served = scratch();
  const program = touch();
  const buildId = fileBuildId(program);
  tool('objcopy', '--only-keep-debug', program, join(served, 'touch.debug'));
  tool('strip', program);
  tool('cp', program, served);
  const file = recorded([program]);

  // debuginfod listens on every interface, so it gets a network that has only loopback.
  const url = 'http://127.0.0.1:8002';
  const serve = 'ip link set lo up && echo ready && exec debuginfod -p 8002 -d :memory: -F "$0"';
  const server = start(['unshare', '-n', 'sh', '-c', serve, served], { env: ISOLATED });
  const inside = ['nsenter', '-n', '-t', `${server.pid}`];
  const beside = (args, env) => ours(args, env, inside);
  try {
    await until(() => server.output.stdout.includes('ready'));
    const hasBoth = `Promise.all(['debuginfo', 'executable'].map((kind) => fetch('${url}/buildid/${buildId}/' + kind)))
      .then((answers) => process.exit(answers.every(({ ok }) => ok) ? 0 : 1))`;
    await until(() => run([...inside, process.execPath, '-e', hasBoth]).status === 0);
    const script = ['script', '-i', file, '--inline'];
    expect((await beside(script)).stdout).not.toContain('leaf');
    expect((await beside(script, { DEBUGINFOD_URLS: url })).stdout).toMatch(/poke\+0x\w+ \(inlined\)\n.* leaf\+0x/);
    rmSync(program);
    expect((await beside(script, { DEBUGINFOD_URLS: url })).stdout).toMatch(/ leaf\+0x/);

    const HOME = scratch({ config: `[buildid-cache]\ndebuginfod = ${url}\n` });
    const add = ['buildid-cache', '-a', file, '-l'];
    expect((await beside(add, { HOME, DEBUGINFOD_URLS: url })).stdout).not.toContain(buildId);
    expect((await beside(add, { HOME, PERF_CONFIG: join(HOME, 'config') })).stdout).toContain(`${buildId} ${program}`);
  } finally {
    server.kill('SIGKILL');
    await server.done;
  }
});

needs('gcc', 'objcopy').test(
  'record caches debug files from the servers of record.debuginfod, and of no other',
  async () => {
    const program = touch();
    const buildId = fileBuildId(program);
    const HOME = scratch({ config: '[record]\ndebuginfod = system\n' });
    tool('objcopy', '--only-keep-debug', program, join(HOME, 'served'));
    tool('strip', program);
    const asked = [];
    const { url, close } = await listening((request, response) => {
      asked.push(request.url);
      if (request.url === `/buildid/${buildId}/debuginfo`) response.end(readFileSync(join(HOME, 'served')));
      else response.writeHead(404).end();
    });
    const record = ['record', '-e', 'page-faults:u', '-c', '1', '-o', join(HOME, 'perf.data'), program];
    await ours(record, { HOME, DEBUGINFOD_URLS: url });
    const unconfigured = [...asked];
    await ours(record, { HOME, DEBUGINFOD_URLS: url, PERF_CONFIG: join(HOME, 'config') });
    await close();
    expect(unconfigured).toEqual([]);
    const { stdout } = await ours(['script', '-i', join(HOME, 'perf.data')], { HOME });
    expect(stdout).toMatch(/ leaf\+0x/);
  },
);

needs('perf', 'gcc').each([
  ['sends another file', (response, other) => response.end(other), {}, 'it sent another file'],
  ['falls silent', () => {}, { DEBUGINFOD_TIMEOUT: '0.5' }, 'it sent nothing'],
])('a server that %s is given up, with a warning', async (_, answer, env, warning) => {
  const program = touch();
  const file = recorded([program]);
  renameSync(touch('-DLEAF=other'), program);
  let requests = 0;
  const { url, close } = await listening((request, response) => {
    requests++;
    answer(response, readFileSync(program));
  });
  const { status, stdout, stderr } = await ours(['script', '-i', file], { DEBUGINFOD_URLS: url, ...env });
  await close();
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringContaining(warning) });
  expect(stdout).not.toMatch(/ (leaf|other)\+/);
  expect(requests).toBeLessThanOrEqual(1);
});
