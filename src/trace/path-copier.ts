// A BPF program that copies the paths of system calls as they are entered. It is optional: it adds the paths that are
// on the heap during a quick call, as those of Node's thread pool are. native/trace/path_copies.h reads the copies.
import { PerfError } from '../base/errors';
import {
  add,
  assemble,
  call,
  type Code,
  copy,
  ifAbove,
  ifEqual,
  jump,
  load,
  pointAtStack,
  set,
  setMap,
  store,
} from '../count/bpf/assembler';
import { MapType, must } from '../count/bpf/objects';
import { findTid } from '../count/bpf/programs';
import { type BpfObjects, createBpfObjects } from '../native/bpf';
import { nestedPidNamespace } from '../system/pid-namespace';
import type { Syscall } from './syscalls';

const RING_BYTES = 4 << 20;
/** A copy fills the program's 512 bytes of stack: a PathCopies::Header, and then the path. */
const Stack = { tid: -512, time: -504, address: -496, path: -488 };
const HEADER_BYTES = Stack.path - Stack.tid;
const PATH_BYTES = -Stack.path;
const BPF_RB_NO_WAKEUP = 1;
/** Where struct pt_regs has each argument of a call. */
const ARGUMENT_OFFSETS = process.arch === 'arm64' ? [0, 8, 16, 24, 32, 40] : [112, 104, 96, 56, 72, 64];

/** `r6` points at the registers, and `r7` is the number of the call. */
function copyArgument(ring: number, offset: number, numbers: readonly number[]): Code {
  const [start, done] = [`copy ${offset}`, `done ${offset}`];
  return [
    numbers.map((number) => ifEqual('r7', number, start)),
    jump(done),
    start,
    [set('r1', 0), store(64, 'r10', Stack.tid, 'r1'), findTid(nestedPidNamespace(), Stack.tid, 'end')],
    [pointAtStack('r1', Stack.address), set('r2', 8), copy('r3', 'r6'), add('r3', offset), call('probe_read_kernel')],
    [pointAtStack('r1', Stack.path), set('r2', PATH_BYTES), load(64, 'r3', 'r10', Stack.address)],
    call('probe_read_user_str'),
    // It gives the length with the NUL. A full buffer may hold only a part, and an error compares as a huge number.
    ifAbove('r0', PATH_BYTES - 1, done),
    copy('r8', 'r0'),
    [call('ktime_get_ns'), store(64, 'r10', Stack.time, 'r0')],
    [setMap('r1', ring), pointAtStack('r2', Stack.tid), copy('r3', 'r8'), add('r3', HEADER_BYTES)],
    [set('r4', BPF_RB_NO_WAKEUP), call('ringbuf_output')],
    done,
  ];
}

function programFor(calls: readonly Syscall[], ring: number): Buffer {
  const copies = ARGUMENT_OFFSETS.map((offset, index) => {
    const numbers = calls.filter(({ parameters }) => parameters[index]?.kind === 'path').map(({ number }) => number);
    return numbers.length > 0 ? copyArgument(ring, offset, numbers) : [];
  });
  return assemble([load(64, 'r6', 'r1', 0), load(64, 'r7', 'r1', 8), copies]);
}

export interface PathCopier {
  ring: { fd: number; bytes: number };
  close(): void;
}

/**
 * Undefined where libbpf or the permission is missing. Call it once the events are open: the kernel runs a tracepoint's
 * handlers in the order in which they came, and each copy must follow its sample.
 */
export function startPathCopier(calls: readonly Syscall[]): PathCopier | undefined {
  let objects: BpfObjects | undefined;
  try {
    objects = createBpfObjects();
    const fd = must<number>('create a BPF ring', objects.createMap(MapType.ring, 0, 0, RING_BYTES, 0));
    const program = must<number>('load a BPF program', objects.load(programFor(calls, fd)));
    must('attach a BPF program', objects.attach(program, 'sys_enter'));
    return { ring: { fd, bytes: RING_BYTES }, close: objects.closeAll.bind(objects) };
  } catch (error) {
    objects?.closeAll();
    if (error instanceof PerfError) return undefined;
    throw error;
  }
}
