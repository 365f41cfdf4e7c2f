import { invalidArgument } from '../base/errors';
import { checkCall } from '../base/option-types';
import { type Metrics, type MetricsOptions, publishMetrics } from './metric-source';

// The part of @opentelemetry/api that is used, so that neither code nor types need the package.
type Callback = (result: { observe(value: number, attributes?: Record<string, string>): void }) => void;

interface Observable {
  addCallback(callback: Callback): void;
  removeCallback(callback: Callback): void;
}

/** The part of OpenTelemetry's `Meter` that is used, so that the types do not need the package. @hidden */
interface OpenTelemetryMeter {
  createObservableCounter(name: string, options: { description: string; unit: string }): Observable;
  createObservableGauge(name: string, options: { description: string; unit: string }): Observable;
}

/**
 * Publishes this process's counters as observable instruments of an OpenTelemetry meter.
 *
 * @example
 * const { metrics } = await import('@opentelemetry/api');
 * registerOpenTelemetry(metrics.getMeter('perf-node'));
 */
export function registerOpenTelemetry(meter: OpenTelemetryMeter, options: MetricsOptions = {}): Metrics {
  checkCall('registerOpenTelemetry', options);
  if (typeof (meter as Partial<OpenTelemetryMeter> | undefined)?.createObservableCounter !== 'function') {
    throw invalidArgument('registerOpenTelemetry takes an OpenTelemetry meter', "As in metrics.getMeter('perf-node').");
  }
  return publishMetrics(options, (family) => {
    const create = family.kind === 'counter' ? 'createObservableCounter' : 'createObservableGauge';
    const instrument = meter[create](family.name, { description: family.help, unit: family.unit });
    const callback: Callback = (result) => {
      for (const { value, labels } of family.points()) result.observe(value, labels);
    };
    instrument.addCallback(callback);
    return () => {
      instrument.removeCallback(callback);
    };
  });
}
