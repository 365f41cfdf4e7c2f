const { MeterProvider, MetricReader } = require('@opentelemetry/sdk-metrics');
const { Registry } = require('prom-client');
const { registerOpenTelemetry, registerPrometheus } = require('../../dist/service');
const { fault, perfEvents, UNIT } = require('./fixtures/work');

// No machine has the software event 0xffff.
const ABSENT = 'software/config=0xffff/';
const events = ['task-clock', 'page-faults', ABSENT];

class OnDemand extends MetricReader {
  async onShutdown() {}
  async onForceFlush() {}
}

test('the OpenTelemetry SDK collects growing sums, and no value for what is not counted', async () => {
  const reader = new OnDemand();
  const provider = new MeterProvider({ readers: [reader] });
  const before = perfEvents();
  const metrics = registerOpenTelemetry(provider.getMeter('test'), { events });
  const collect = async () => {
    const { resourceMetrics, errors } = await reader.collect();
    expect(errors).toEqual([]);
    const entry = ({ descriptor, isMonotonic, dataPoints }) => {
      const values = Object.fromEntries(dataPoints.map(({ attributes, value }) => [attributes.event, value]));
      return [descriptor.name, { unit: descriptor.unit, isMonotonic, values }];
    };
    return Object.fromEntries(resourceMetrics.scopeMetrics[0].metrics.map(entry));
  };
  const start = process.cpuUsage();
  const first = await collect();
  fault(10);
  const second = await collect();
  const { user, system } = process.cpuUsage(start);
  expect(second).toEqual({
    'perf.process.events': { unit: '{event}', isMonotonic: true, values: { 'page-faults': expect.any(Number) } },
    'perf.process.time': { unit: 's', isMonotonic: true, values: { 'task-clock': expect.any(Number) } },
    'perf.process.coverage': { unit: '1', values: { 'task-clock': 1, 'page-faults': 1, [ABSENT]: 0 } },
  });
  const gained = (name, event) => second[name].values[event] - first[name].values[event];
  expect(gained('perf.process.events', 'page-faults')).toBeGreaterThan(5 * UNIT);
  // Seconds, not perf's milliseconds.
  expect(gained('perf.process.time', 'task-clock')).toBeGreaterThan(0);
  expect(gained('perf.process.time', 'task-clock')).toBeLessThan((50 * (user + system)) / 1e6);
  metrics.close();
  expect([metrics.status.state, perfEvents()]).toEqual(['closed', before]);
  await provider.shutdown();
});

test.each([Registry.PROMETHEUS_CONTENT_TYPE, Registry.OPENMETRICS_CONTENT_TYPE])('prom-client, as %s', async (type) => {
  const registry = new Registry(type);
  const before = perfEvents();
  const metrics = registerPrometheus(registry, { events });
  const opened = perfEvents();
  expect(() => registerPrometheus(registry, { events })).toThrow('already been registered');
  expect(perfEvents()).toBe(opened);
  await registry.metrics();
  const lines = (await registry.metrics()).split('\n').filter((line) => line.startsWith('perf'));
  expect(lines).toEqual([
    expect.stringMatching(/^perf_process_events_total\{event="page-faults",mode="(all|user)"\} \d+$/),
    expect.stringMatching(/^perf_process_time_seconds_total\{event="task-clock",mode="all"\} \d+\.\d+$/),
    'perf_process_coverage_ratio{event="task-clock"} 1',
    'perf_process_coverage_ratio{event="page-faults"} 1',
    `perf_process_coverage_ratio{event="${ABSENT}"} 0`,
  ]);
  metrics.close();
  expect([registry.getMetricsAsArray(), perfEvents()]).toEqual([[], before]);
});

test('the wrong object is refused by name', () => {
  expect(() => registerPrometheus({ events })).toThrow('takes a prom-client registry');
  expect(() => registerOpenTelemetry()).toThrow('takes an OpenTelemetry meter');
  expect(() => registerPrometheus(new Registry(), { requests: () => {} })).toThrow('meter.middleware()');
});
