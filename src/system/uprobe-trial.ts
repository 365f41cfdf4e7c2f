import { descriptors } from '../native/descriptors';
import { encodeAttr } from './attr';
import { Errno } from './errno';
import { readKernelNumber, sysfsPath } from './files';

/**
 * Probes our own thread for a moment, at `offset` in the open file `fd`, and gives 0 or the errno. Only so does the kernel
 * say that it cannot step over an instruction: any other probe there would just count 0.
 */
export function uprobeRefusal(fd: number, offset: number): number {
  const type = readKernelNumber(sysfsPath('bus/event_source/devices/uprobe/type'));
  if (type === undefined) return Errno.ENOENT;
  const trial = descriptors.create();
  const result = trial.open(
    encodeAttr({ type, config: 0n, config2: BigInt(offset), disabled: true }),
    0,
    -1,
    -1,
    0,
    fd,
  );
  trial.closeAll();
  return Math.max(0, -result);
}

/** Whether a refusal is of the instruction, and not of us. */
export function refusesInstruction(errno: number): boolean {
  return ([Errno.ENOTSUPP, Errno.EOPNOTSUPP, Errno.ENOEXEC, Errno.EINVAL] as number[]).includes(errno);
}
