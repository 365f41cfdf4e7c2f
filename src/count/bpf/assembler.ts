// Assembles the few BPF instructions that our programs use, so that no compiler is needed. RFC 9669 has the encoding.

/** r0 holds results, r1 to r5 arguments, r6 to r9 survive calls, and r10 is the top of the stack. */
export type Register = `r${0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9 | 10}`;

interface Instruction {
  opcode: number;
  to?: Register;
  from?: Register;
  /** A number of bytes, or the label to jump to. */
  offset?: number | string;
  constant?: number;
}

/** A string is a label. */
export type Code = readonly (Instruction | string | Code)[];

const Opcode = {
  set32: 0xb4,
  copy: 0xbf,
  add: 0x07,
  subtract: 0x1f,
  setWide: 0x18,
  load32: 0x61,
  load64: 0x79,
  store32: 0x63,
  store64: 0x7b,
  atomicAdd64: 0xdb,
  jump: 0x05,
  jumpIfEqual: 0x15,
  jumpIfAbove: 0x25,
  jumpUnlessEqual: 0x55,
  call: 0x85,
  exit: 0x95,
};

const HELPERS = {
  map_lookup_elem: 1,
  map_update_elem: 2,
  map_delete_elem: 3,
  ktime_get_ns: 5,
  get_current_pid_tgid: 14,
  get_current_task: 35,
  perf_event_read_value: 55,
  probe_read_kernel: 113,
  probe_read_user_str: 114,
  get_ns_current_pid_tgid: 120,
  ringbuf_output: 130,
};

const INSTRUCTION_BYTES = 8;
/** BPF_PSEUDO_MAP_FD. In the source register field, it marks the constant as a map's descriptor. */
const MAP_DESCRIPTOR = 'r1';

/** Sets a register to an unsigned 32-bit number. */
export const set = (to: Register, constant: number): Code => [{ opcode: Opcode.set32, to, constant }];
export const setMap = (to: Register, fd: number): Code => [
  { opcode: Opcode.setWide, to, from: MAP_DESCRIPTOR, constant: fd },
  { opcode: 0 },
];
export const copy = (to: Register, from: Register): Code => [{ opcode: Opcode.copy, to, from }];
export const subtract = (to: Register, from: Register): Code => [{ opcode: Opcode.subtract, to, from }];
export const add = (to: Register, constant: number): Code => [{ opcode: Opcode.add, to, constant }];
export const pointAtStack = (to: Register, offset: number): Code => [copy(to, 'r10'), add(to, offset)];
export const load = (bits: 32 | 64, to: Register, from: Register, offset: number): Code => [
  { opcode: Opcode[`load${bits}`], to, from, offset },
];
export const store = (bits: 32 | 64, to: Register, offset: number, from: Register): Code => [
  { opcode: Opcode[`store${bits}`], to, from, offset },
];
export const addTo = (to: Register, offset: number, from: Register): Code => [
  { opcode: Opcode.atomicAdd64, to, from, offset },
];
export const jump = (label: string): Code => [{ opcode: Opcode.jump, offset: label }];
export const ifEqual = (to: Register, constant: number, label: string): Code => [
  { opcode: Opcode.jumpIfEqual, to, constant, offset: label },
];
/** Compares without sign. */
export const ifAbove = (to: Register, constant: number, label: string): Code => [
  { opcode: Opcode.jumpIfAbove, to, constant, offset: label },
];
export const ifZero = (to: Register, label: string): Code => ifEqual(to, 0, label);
export const unlessZero = (to: Register, label: string): Code => [
  { opcode: Opcode.jumpUnlessEqual, to, offset: label },
];
export const call = (helper: keyof typeof HELPERS): Code => [{ opcode: Opcode.call, constant: HELPERS[helper] }];

/** Encodes a program, and appends the label 'end', at which it returns 0. */
export function assemble(code: Code): Buffer {
  const instructions: Instruction[] = [];
  const labels = new Map<string, number>();
  const place = (part: Code[number]): void => {
    if (typeof part === 'string') labels.set(part, instructions.length);
    else if ('opcode' in part) instructions.push(part);
    else part.forEach(place);
  };
  place([code, 'end', set('r0', 0), { opcode: Opcode.exit }]);

  const bytes = Buffer.alloc(instructions.length * INSTRUCTION_BYTES);
  for (const [index, { opcode, to = 'r0', from = 'r0', offset = 0, constant = 0 }] of instructions.entries()) {
    const at = index * INSTRUCTION_BYTES;
    const target = typeof offset === 'string' ? labels.get(offset) : undefined;
    if (typeof offset === 'string' && target === undefined) throw new Error(`there is no label ${offset}`);
    bytes.writeUInt8(opcode, at);
    bytes.writeUInt8(Number(to.slice(1)) | (Number(from.slice(1)) << 4), at + 1);
    bytes.writeInt16LE(target === undefined ? Number(offset) : target - index - 1, at + 2);
    bytes.writeInt32LE(constant | 0, at + 4);
  }
  return bytes;
}
