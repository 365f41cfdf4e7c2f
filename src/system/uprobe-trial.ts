import { descriptors } from '../native/descriptors';
import { encodeAttr } from './attr';
import { Errno } from './errno';
import { readKernelNumber, sysfsPath } from './files';

/**
 * Tries a uprobe on our own thread, at `offset` in the open file `fd`, and returns 0 or the errno. This is the only way
 * to learn that the kernel cannot probe an instruction: a normal probe there would silently count 0.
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

/** Whether the errno means that the instruction cannot be probed, as opposed to a lack of permission. */
export function refusesInstruction(errno: number): boolean {
  return ([Errno.ENOTSUPP, Errno.EOPNOTSUPP, Errno.ENOEXEC, Errno.EINVAL] as number[]).includes(errno);
}
