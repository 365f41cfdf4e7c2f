import { errorCode, invalidArgument, PerfError } from '../base/errors';
import { checkCall } from '../base/option-types';
import { type Family, type Metrics, type MetricsOptions, type Point, publishMetrics } from './metric-source';

/** The part of prom-client's `Registry` that is used, so that the types do not need the package. @hidden */
interface Registry {
  removeSingleMetric(name: string): void;
}

interface Metric {
  reset(): void;
  inc(labels: Point['labels'], value: number): void;
}

type MetricClass = new (configuration: {
  name: string;
  help: string;
  labelNames: string[];
  registers: Registry[];
  collect(this: Metric): void;
}) => Metric;

type Client = Record<'Counter' | 'Gauge', MetricClass>;

const UNIT_SUFFIX: Partial<Record<Family['unit'], string>> = { s: '_seconds', 1: '_ratio' };

function loadClient(): Client {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an optional peer
    return require('prom-client') as Client;
  } catch (cause) {
    if (errorCode(cause) !== 'MODULE_NOT_FOUND') throw cause;
    throw new PerfError('ERR_LIBRARY_MISSING', 'prom-client is not installed', {
      hint: 'npm install prom-client',
      cause,
    });
  }
}

/** The name that OpenTelemetry's own translation gives, so that one dashboard serves both. */
function nameOf({ name, unit, kind }: Family): string {
  return `${name.replaceAll('.', '_')}${UNIT_SUFFIX[unit] ?? ''}${kind === 'counter' ? '_total' : ''}`;
}

/**
 * Publishes this process's counters in a prom-client registry. They are read at each scrape.
 *
 * @example
 * const { register } = await import('prom-client');
 * registerPrometheus(register, { requests: createMeter().middleware() });
 */
export function registerPrometheus(registry: Registry, options: MetricsOptions = {}): Metrics {
  checkCall('registerPrometheus', options);
  if (typeof (registry as Partial<Registry> | undefined)?.removeSingleMetric !== 'function') {
    throw invalidArgument('registerPrometheus takes a prom-client registry', "As in require('prom-client').register.");
  }
  const client = loadClient();
  return publishMetrics(options, (family) => {
    const name = nameOf(family);
    new client[family.kind === 'counter' ? 'Counter' : 'Gauge']({
      name,
      help: family.help,
      labelNames: family.labelNames,
      registers: [registry],
      collect() {
        this.reset();
        for (const { labels, value } of family.points()) this.inc(labels, value);
      },
    });
    return () => {
      // An OpenMetrics registry drops the suffix.
      for (const known of [name, name.replace(/_total$/, '')]) registry.removeSingleMetric(known);
    };
  });
}
