// The BPF programs that attribute a CPU's counts to tasks. Each reads the CPU's counter, and adds what it gained since
// the last reading on that CPU to a slot of `sums`. A slot stands for a thread with its descendants, or for everything.
//
//   counters[cpu] --read--> reading - last[cpu] --add--> sums[slot][cpu]
//   roots: tid -> slot  --when first seen-->  tasks: task -> slot  <--fork adds, exit removes
import type { PidNamespace } from '../../system/pid-namespace';
import {
  addTo,
  assemble,
  call,
  type Code,
  copy,
  ifZero,
  jump,
  load,
  pointAtStack,
  set,
  setMap,
  store,
  subtract,
  unlessZero,
} from './assembler';

export interface CounterMaps {
  counters: number;
  last: number;
  sums: number;
}

export interface TaskMaps {
  roots: number;
  tasks: number;
  /** The pid namespace of the ids in `roots`. Absent for the host's. */
  namespace?: PidNamespace;
}

/** The offsets of the count, time enabled and time running. A reading, `last` and a sum all start with these. */
const READING = [0, 8, 16];
export const Sum = { isIncomplete: 24, bytes: 32 };
export const Last = { isValid: 24, isBusy: 32, bytes: 40 };
const Stack = { zero: -4, slot: -8, task: -16, tid: -24, reading: -48 };
const CURRENT_CPU = 0xffffffff;
const NO_SLOT = 0xffffffff;

const withKey = (map: number, key: number): Code => [setMap('r1', map), pointAtStack('r2', key)];
const lookUp = (map: number, key: number): Code => [withKey(map, key), call('map_lookup_elem')];
const remove = (map: number, key: number): Code => [withKey(map, key), call('map_delete_elem')];
const setOnStack = (offset: number, value: number): Code => [set('r1', value), store(32, 'r10', offset, 'r1')];
const setField = (of: 'r6' | 'r7', offset: number, value: number): Code => [
  set('r1', value),
  store(64, of, offset, 'r1'),
];
const keepFoundSlot: Code = [load(32, 'r1', 'r0', 0), store(32, 'r10', Stack.slot, 'r1')];

/** Adds the counter's gain to the current slot. `r6` points at this CPU's `last`, and `r7` at the sum, if any. */
function account({ counters, last, sums }: CounterMaps, staysValid = true): Code {
  return [
    setOnStack(Stack.zero, 0),
    lookUp(last, Stack.zero),
    ifZero('r0', 'accounted'),
    copy('r6', 'r0'),
    // Guard against re-entry: a reading that user space asks for runs as an interrupt, possibly inside another.
    load(64, 'r1', 'r6', Last.isBusy),
    unlessZero('r1', 'accounted'),
    setField('r6', Last.isBusy, 1),
    lookUp(sums, Stack.slot),
    copy('r7', 'r0'),
    [setMap('r1', counters), set('r2', CURRENT_CPU), pointAtStack('r3', Stack.reading), set('r4', 8 * READING.length)],
    call('perf_event_read_value'),
    ifZero('r0', 'read'),
    setField('r6', Last.isValid, 0),
    ifZero('r7', 'release'),
    setField('r7', Sum.isIncomplete, 1),
    jump('release'),
    'read',
    ifZero('r7', 'remember'),
    load(64, 'r1', 'r6', Last.isValid),
    ifZero('r1', 'remember'),
    READING.map((at) => [
      load(64, 'r1', 'r10', Stack.reading + at),
      load(64, 'r2', 'r6', at),
      subtract('r1', 'r2'),
      addTo('r7', at, 'r1'),
    ]),
    'remember',
    READING.map((at) => [load(64, 'r1', 'r10', Stack.reading + at), store(64, 'r6', at, 'r1')]),
    setField('r6', Last.isValid, Number(staysValid)),
    'release',
    setField('r6', Last.isBusy, 0),
    'accounted',
  ];
}

/** Puts the current task's id on the stack, or jumps to `otherwise` if it has none in our namespace. */
export function findTid(namespace: PidNamespace | undefined, at: number, otherwise: string): Code {
  if (!namespace) return [call('get_current_pid_tgid'), store(32, 'r10', at, 'r0')];
  // Converts st_dev to the kernel's own encoding. The major number of nsfs is 0, so only the minor's bits are needed.
  const device = (namespace.dev & 0xff) | ((namespace.dev >>> 12) & 0xfff00);
  return [
    [set('r1', device), set('r2', namespace.ino), pointAtStack('r3', at), set('r4', 8)],
    call('get_ns_current_pid_tgid'),
    unlessZero('r0', otherwise),
  ];
}

const findTask: Code = [call('get_current_task'), store(64, 'r10', Stack.task, 'r0')];

/** Adds the task at `Stack.task` to `tasks`, with the slot at `Stack.slot`. Marks the sum incomplete if that fails. */
function follow({ sums }: CounterMaps, { tasks }: TaskMaps, next: string): Code {
  return [
    [withKey(tasks, Stack.task), pointAtStack('r3', Stack.slot), set('r4', 0), call('map_update_elem')],
    ifZero('r0', next),
    lookUp(sums, Stack.slot),
    ifZero('r0', next),
    copy('r7', 'r0'),
    setField('r7', Sum.isIncomplete, 1),
    next,
  ];
}

/** Moves the current task from `roots` to `tasks`, keyed by address: its id can change at exec and be reused. */
function adoptRoot(maps: CounterMaps, taskMaps: TaskMaps, otherwise: string): Code {
  return [
    findTid(taskMaps.namespace, Stack.tid, otherwise),
    lookUp(taskMaps.roots, Stack.tid),
    ifZero('r0', otherwise),
    keepFoundSlot,
    remove(taskMaps.roots, Stack.tid),
    follow(maps, taskMaps, 'adopted'),
  ];
}

/** The programs that follow tasks, keyed by tracepoint. With `awaitsExec`, a root counts from its next exec. */
export function taskPrograms(maps: CounterMaps, taskMaps: TaskMaps, { awaitsExec = false, inherit = true }) {
  const findSlot: Code = [
    setOnStack(Stack.slot, NO_SLOT),
    findTask,
    lookUp(taskMaps.tasks, Stack.task),
    ifZero('r0', 'unknown'),
    keepFoundSlot,
    jump('found'),
    'unknown',
    awaitsExec ? [] : adoptRoot(maps, taskMaps, 'found'),
    'found',
  ];
  const onExec = [findTask, adoptRoot(maps, taskMaps, 'end'), setOnStack(Stack.slot, NO_SLOT), account(maps)];
  const onFork = [
    // The tracepoint's first argument is the new task.
    load(64, 'r8', 'r1', 0),
    findSlot,
    lookUp(maps.sums, Stack.slot),
    ifZero('r0', 'end'),
    store(64, 'r10', Stack.task, 'r8'),
    follow(maps, taskMaps, 'inherited'),
  ];
  return {
    sched_process_exit: assemble([findSlot, account(maps), remove(taskMaps.tasks, Stack.task)]),
    ...(awaitsExec ? { sched_process_exec: assemble(onExec) } : {}),
    ...(inherit ? { task_newtask: assemble(onFork) } : {}),
    sched_switch: assemble([findSlot, account(maps)]),
  };
}

/** Adds all that a CPU has counted to slot 0. */
export const cpuProgram = (maps: CounterMaps): Buffer => assemble([setOnStack(Stack.slot, 0), account(maps)]);

/** Programs for the entry and exit of another BPF program. They add what was counted in between to slot 0. */
export const hookPrograms = (maps: CounterMaps) => ({
  entry: assemble([setOnStack(Stack.slot, NO_SLOT), account(maps)]),
  exit: assemble([setOnStack(Stack.slot, 0), account(maps, false)]),
});
