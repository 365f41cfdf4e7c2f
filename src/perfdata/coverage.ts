// Our own header feature, which perf ignores. A file has it only if its samples miss much of the target's CPU time.
// It holds three little-endian doubles: the version, the nanoseconds that the samples stand for, and the kernel's total.
import type { Warning } from '../base/warning';
import { type Coverage, coverageText } from '../system/cpu-time';
import type { Recording } from './recording';

export const COVERAGE_FEATURE = 254;
const VERSION = 1;
const FIELD_SIZE = 8;

export function encodeCoverage({ coveredNs, totalNs }: Coverage): Uint8Array {
  return new Uint8Array(Float64Array.of(VERSION, coveredNs, totalNs).buffer);
}

export function coverageWarning(coverage: Coverage): Required<Pick<Warning, 'message' | 'kind'>> {
  const causes =
    'Threads and processes that live for less than a sampling period get few samples (raise -F), and programs that gain privileges get none';
  return {
    message: `the samples cover only ${coverageText(coverage)}, so shares may be wrong. ${causes}`,
    kind: 'uncovered',
  };
}

export async function storedCoverageWarnings(recording: Recording): Promise<Warning[]> {
  const bytes = await recording.featureBytes(COVERAGE_FEATURE);
  if (!bytes || bytes.length < 3 * FIELD_SIZE || bytes.readDoubleLE(0) !== VERSION) return [];
  return [coverageWarning({ coveredNs: bytes.readDoubleLE(FIELD_SIZE), totalNs: bytes.readDoubleLE(2 * FIELD_SIZE) })];
}
