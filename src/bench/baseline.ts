import { accessSync, constants, lstatSync } from 'node:fs';
import { cpus } from 'node:os';
import { dirname } from 'node:path';
import { invalidArgument, ioError, PerfError } from '../base/errors';
import { jsonText } from '../base/json-text';
import { RegularFile } from '../system/regular-file';
import { replaceContent } from '../system/replace-file';
import { shortageErrorOr } from '../system/shortage';
import { decodeText } from '../system/text-file';
import type { Coverage } from './coverage';
import type { BenchResult, Metric } from './result';
import { MAX_SAMPLES, MIN_SAMPLES } from './statistics';

const FORMAT = 'perf-node-baseline';
const VERSION = 1;
const MAX_BYTES = 16 * 2 ** 20;

export type SavedMetric = Pick<Metric, 'unit' | 'userOnly' | 'samples'>;

export interface SavedResult {
  name: string;
  metrics: Record<string, SavedMetric>;
  /** Absent in baselines from version 0.1.0. */
  coverage?: Coverage;
}

export interface Baseline {
  machine: { cpu: string; node: string };
  results: SavedResult[];
}

export function thisMachine(): Baseline['machine'] {
  return { cpu: `${cpus()[0]?.model ?? 'unknown'} (${process.arch})`, node: process.version };
}

export function checkSavable(path: string): void {
  try {
    accessSync(dirname(path), constants.W_OK | constants.X_OK);
    // The rename would replace a device or a link, not write to it.
    if (lstatSync(path, { throwIfNoEntry: false })?.isFile() === false) {
      throw invalidArgument(`cannot save the baseline ${path}: it is not a regular file`);
    }
  } catch (error) {
    throw ioError(`save the baseline ${path}`, error);
  }
}

/** Replaces the file in one step; a failure leaves it as it was. */
export function saveBaseline(path: string, results: readonly BenchResult[]): void {
  const saved = results.map(({ name, metrics, coverage }) => {
    const entries = Object.entries(metrics).map(
      ([key, { unit, userOnly, samples }]) => [key, { unit, userOnly, samples }] as const,
    );
    return { name, metrics: Object.fromEntries(entries), coverage };
  });
  const text = `${jsonText({ format: FORMAT, version: VERSION, machine: thisMachine(), results: saved })}\n`;
  if (text.length > MAX_BYTES)
    throw invalidArgument(`the baseline would be over ${MAX_BYTES} bytes, the most that is read`);
  checkSavable(path);
  try {
    replaceContent(path, text);
  } catch (error) {
    throw ioError(`save the baseline ${path}`, error);
  }
}

function unusable(path: string, why: string, hint = 'Write a new one with --save.'): PerfError {
  return new PerfError('ERR_BASELINE_FILE', `cannot use the baseline ${path}: ${why}`, { hint });
}

function readJson(path: string): unknown {
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    throw ioError(`read the baseline ${path}`, error, 'Write one with --save.');
  }
  const file = RegularFile.open(path);
  if (!file) throw shortageErrorOr(`read the baseline ${path}`, unusable(path, 'it is not a regular file'));
  const bytes = file.size <= MAX_BYTES ? file.read(0, file.size) : undefined;
  file.close();
  if (!bytes) throw unusable(path, file.size > MAX_BYTES ? `it is over ${MAX_BYTES} bytes` : 'it could not be read');
  const text = decodeText(bytes, (problem, hint) => unusable(path, `it ${problem}`, hint));
  try {
    return JSON.parse(text);
  } catch (error) {
    throw unusable(path, `it is not JSON (${(error as Error).message})`);
  }
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function isMetric(metric: unknown): boolean {
  if (!isObject(metric) || typeof metric.unit !== 'string' || typeof metric.userOnly !== 'boolean') return false;
  const { samples } = metric;
  if (!Array.isArray(samples) || !samples.every((sample) => Number.isFinite(sample) && sample >= 0)) return false;
  return samples.length === 0 || (samples.length >= MIN_SAMPLES && samples.length <= MAX_SAMPLES);
}

const COVERAGE_FIELDS: (keyof Coverage)[] = [
  'countedMs',
  'kernelMs',
  'otherThreadsMs',
  'childrenMs',
  'errorMs',
  'leftRunning',
];

const isCoverage = (coverage: unknown): boolean =>
  isObject(coverage) && COVERAGE_FIELDS.every((field) => Number.isFinite(coverage[field]));

export function readBaseline(path: string): Baseline {
  const json = readJson(path);
  if (!isObject(json) || json.format !== FORMAT) throw unusable(path, `its "format" is not "${FORMAT}"`);
  const { version, machine, results } = json;
  if (version !== VERSION) {
    const found = typeof version === 'number' ? `version ${version}` : 'no version number';
    throw unusable(path, `it has ${found}, and this perf-node reads version ${VERSION}`);
  }
  if (!isObject(machine) || typeof machine.cpu !== 'string' || typeof machine.node !== 'string') {
    throw unusable(path, '"machine" lacks "cpu" or "node"');
  }
  if (!Array.isArray(results)) throw unusable(path, '"results" is not a list');
  const names = new Set<string>();
  for (const [index, result] of (results as unknown[]).entries()) {
    if (!isObject(result) || typeof result.name !== 'string' || !isObject(result.metrics)) {
      throw unusable(path, `result ${index + 1} lacks "name" or "metrics"`);
    }
    if (names.has(result.name)) throw unusable(path, `it has '${result.name}' twice`);
    names.add(result.name);
    if (result.coverage !== undefined && !isCoverage(result.coverage)) {
      throw unusable(path, `"coverage" of '${result.name}' needs the numbers ${COVERAGE_FIELDS.join(', ')}`);
    }
    for (const [key, metric] of Object.entries(result.metrics)) {
      if (isMetric(metric)) continue;
      const needs = `"unit", "userOnly" and ${MIN_SAMPLES} to ${MAX_SAMPLES} "samples" that are numbers from 0 up`;
      throw unusable(path, `${key} of '${result.name}' needs ${needs}`);
    }
  }
  return json as unknown as Baseline;
}
