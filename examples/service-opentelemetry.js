// The process's counters as OpenTelemetry instruments, exported once. Needs @opentelemetry/sdk-metrics.
const { ConsoleMetricExporter, MeterProvider, PeriodicExportingMetricReader } = require('@opentelemetry/sdk-metrics');
const { registerOpenTelemetry } = require('perf-node/service');

const reader = new PeriodicExportingMetricReader({ exporter: new ConsoleMetricExporter() });
const provider = new MeterProvider({ readers: [reader] });
const metrics = registerOpenTelemetry(provider.getMeter('perf-node'), { events: ['task-clock', 'page-faults'] });

// Some page faults to see.
Buffer.alloc(64 << 20, 1);

provider.shutdown().then(() => metrics.close());
