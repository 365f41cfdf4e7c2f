// What to do about generated code that has no names.
import { Errno } from '../system/errno';
import { ptraceDenial } from '../system/ptrace';

const BY_RUNTIME: [program: RegExp, advice: string][] = [
  [/^bun/i, 'Start Bun with BUN_JSC_useJITDump=1, and keep its jit-*.dump file with the recording.'],
  [/^deno/, 'Start Deno with --v8-flags=--perf-basic-prof,--interpreted-frames-native-stack.'],
];

const GENERAL =
  'For Node, record with `perf-node record --call-graph auto` as a user who may read its memory, or start it with ' +
  '`-r perf-node/register`. Another runtime must write /tmp/perf-PID.map or a jitdump.';

export const FROM_OUTSIDE_ADVICE =
  'That is WebAssembly, or code that could not be confirmed from outside in time. Starting Node with ' +
  '`-r perf-node/register`, or launching it with --js-names=preload, names it too.';

/** `program` is the name of the process, where that is known. */
export function namesAdvice(program = ''): string {
  return BY_RUNTIME.find(([name]) => name.test(program))?.[1] ?? GENERAL;
}

/** For a Node process whose memory the kernel does not show us. */
export function refusalWarning(pid: number, errno: number, otherwise: string): string {
  const [cause, hint] =
    errno === Errno.EPERM || errno === Errno.EACCES
      ? ptraceDenial(pid)
      : ['process_vm_readv is not available here', 'Allow it in the seccomp profile.'];
  return [`no JavaScript names for process ${pid}, whose memory cannot be read: ${cause}.`, hint, otherwise]
    .filter(Boolean)
    .join(' ');
}
