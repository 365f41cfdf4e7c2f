const { existsSync, readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { ROOT, run, start, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { readPprof } = require('./support');

const PROMETHEUS = join(ROOT, 'build', 'prometheus');
const example = (name) => [process.execPath, join(ROOT, 'examples', `service-${name}.js`)];

function outputOf(name, options) {
  const { status, stdout, stderr } = run(example(name), options);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout;
}

test('service-meter.js', () => {
  expect(outputOf('meter')).toMatch(/^5 blocks: [\d.]+ msec.*\n50 blocks: [\d.]+ msec.*\noutside any run: [\d.]+ msec/);
});

test('service-opentelemetry.js', () => {
  expect(outputOf('opentelemetry')).toMatch(/perf\.process\.events[^]*event: 'page-faults'[^]*?value: [1-9]/);
});

test('service-stalls.js', () => {
  expect(outputOf('stalls')).toMatch(/^job import stalled the loop for \d+ ms in sortOrders$/m);
});

test('service-profiler.js', () => {
  const cwd = scratch();
  const output = outputOf('profiler', { cwd });
  const files = readdirSync(cwd);
  expect(output).toContain(`${files.length} windows written`);
  const samples = files.flatMap((file) => readPprof(readFileSync(join(cwd, file))).samples);
  expect(samples.flatMap(({ stack }) => stack)).toContainEqual(expect.stringContaining('sortNumbers'));
});

needs({ Prometheus: existsSync(PROMETHEUS) }).test('Prometheus scrapes service-prometheus.js', async () => {
  const children = [];
  const started = (command, options, stream, pattern) => {
    const child = start(command, options);
    children.push(child);
    return until(() => {
      if (child.exitCode !== null) throw new Error(child.output.stderr);
      return pattern.exec(child.output[stream])?.[1];
    });
  };
  try {
    const target = await started(example('prometheus'), { env: { PORT: '0' } }, 'stdout', /http:\/\/(.*)\/metrics/);
    for (const id of [1, 2, 3]) await (await fetch(`http://${target}/users/${id}`)).text();
    const job = { job_name: 'example', scrape_interval: '500ms', static_configs: [{ targets: [target] }] };
    const cwd = scratch({ 'config.yml': JSON.stringify({ scrape_configs: [job] }) });
    const flags = ['--config.file=config.yml', '--storage.tsdb.path=data', '--web.listen-address=127.0.0.1:0'];
    const listening = /Listening on.*?address=(127\.0\.0\.1:[1-9]\d*)/;
    const address = await started([PROMETHEUS, ...flags], { cwd }, 'stderr', listening);
    const query = async (text) => {
      const response = await fetch(`http://${address}/api/v1/query?query=${encodeURIComponent(text)}`);
      return response.ok ? (await response.json()).data.result.map(({ value }) => Number(value[1])) : [];
    };
    await until(async () => (await query('up')).includes(1));
    expect(await query('perf_route_requests_total{method="GET",route="/users/:id"}')).toEqual([3]);
    const [route] = await query('perf_route_time_seconds_total{route="/users/:id",event="task-clock"}');
    const [whole] = await query('perf_process_time_seconds_total{event="task-clock"}');
    expect(route).toBeGreaterThan(0);
    expect(whole).toBeGreaterThan(route);
    expect(await query('perf_process_events_total{event="page-faults"} > bool 0')).toEqual([1]);
  } finally {
    for (const child of children) child.kill('SIGKILL');
    await Promise.all(children.map(({ done }) => done));
  }
});
