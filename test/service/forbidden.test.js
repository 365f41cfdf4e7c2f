const { constants } = require('node:os');
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { asNobody, ROOT } = require('../support/run');
const { compile } = require('../support/scratch');
const { outcomeOf, scenarioCommand } = require('./support');

async function serve({ createMeter, registerPrometheus, startProfiler }, { promisesAreHooked, spin, until }) {
  const http = require('node:http');
  const { once } = require('node:events');
  const { register } = require('prom-client');
  const events = ['task-clock', 'context-switches'];
  const meter = createMeter({ events });
  const requests = meter.middleware();
  const metrics = registerPrometheus(register, { events, requests });
  const windows = [];
  const profiler = startProfiler({ onProfile: ({ warnings }) => windows.push(warnings) });
  const statuses = [meter.status, metrics.status, await profiler.ready];
  const server = http.createServer((request, response) => requests(request, response, () => response.end('served')));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const [response] = await once(http.get(`http://127.0.0.1:${server.address().port}/a`), 'response');
  const body = await require('node:stream/consumers').text(response);
  await until(() => requests.routes().length > 0);
  server.close();
  const run = await meter.run(async () => spin(1e7) > 0);
  const lines = (await register.metrics()).split('\n').filter((line) => line.startsWith('perf'));
  return { statuses, body, run, lines, stopped: await profiler.stop(), windows, hooked: await promisesAreHooked() };
}

needs('gcc').test('under a seccomp filter the service serves, and each status says why there are no numbers', () => {
  const forbid = [compile(join(ROOT, 'test/count/fixtures/forbid.c')), String(constants.errno.EPERM)];
  const outcome = outcomeOf([...forbid, ...scenarioCommand(serve)]);
  const reason = expect.stringContaining('seccomp');
  const status = { state: 'unavailable', code: 'ERR_SECCOMP', reason, hint: expect.any(String) };
  expect(outcome).toMatchObject({
    statuses: [status, status, status],
    stopped: status,
    body: 'served',
    run: { result: true, counts: { 'task-clock': { value: null, reason } } },
    lines: [
      'perf_process_coverage_ratio{event="task-clock"} 0',
      'perf_process_coverage_ratio{event="context-switches"} 0',
      'perf_route_requests_total{method="GET",route="/a"} 1',
    ],
    windows: [],
    hooked: false,
  });
});

needs('root', 'setpriv', 'perf_event_paranoid 2').test('an ordinary user gets user space, and is told so', () => {
  const { statuses, run, windows } = outcomeOf(asNobody(scenarioCommand(serve)));
  expect(statuses.map(({ state }) => state)).toEqual(['running', 'running', 'running']);
  expect(run.counts).toMatchObject({
    'task-clock': { status: 'counted' },
    'context-switches': { value: null, reason: expect.stringContaining('only in the kernel') },
  });
  expect(windows).toEqual([expect.arrayContaining([expect.stringContaining('only user space')])]);
});
