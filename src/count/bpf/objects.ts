import { describeErrno, PerfError } from '../../base/errors';
import { Errno } from '../../system/errno';

export const MapType = { hash: 1, perfEventArray: 4, perCpuArray: 6, lruHash: 9, ring: 27 };

export function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** Returns the result of a BpfObjects call, or throws "cannot ACTION: cause" if it is -errno. */
export function must<Result>(action: string, result: Result | number, hint?: string): Result {
  if (typeof result !== 'number' || result >= 0) return result as Result;
  const errno = -result;
  const failure = (code: string, usualHint: string): PerfError =>
    new PerfError(code, `cannot ${action}: ${describeErrno(errno)}`, { errno, hint: hint ?? usualHint });
  if (errno === Errno.EMFILE) throw failure('ERR_DESCRIPTOR_LIMIT', 'Raise `ulimit -n`, or count fewer events.');
  if (errno === Errno.EPERM || errno === Errno.EACCES)
    throw failure(
      'ERR_PERMISSION',
      'Counting through BPF needs root, and no seccomp filter or lockdown against bpf(2).',
    );
  throw failure('ERR_NOT_SUPPORTED', 'Counting through BPF needs Linux 5.11 with CONFIG_BPF_EVENTS.');
}
