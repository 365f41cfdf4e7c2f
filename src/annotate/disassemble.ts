import { InstructionSet, requireCapstone } from '../native/capstone';
import { toAddress } from '../symbols/address';
import type { Instruction } from './annotation';
import type { Architecture, MachineCode } from './machine-code';

export const DISASSEMBLER_STYLES = ['att', 'intel'] as const;
/** The syntax of x86-64 instructions. @useDeclaredType */
export type DisassemblerStyle = (typeof DISASSEMBLER_STYLES)[number];

export interface Decoded extends Pick<Instruction, 'offset' | 'mnemonic' | 'operands' | 'flow'> {
  size: number;
  target: number | undefined;
  reference: number | undefined;
}

type Meaning = Pick<Decoded, 'target' | 'reference'>;

// We parse capstone's text, because the layout of its operand structs changes between versions.
const NUMBER = '(?:0x[\\da-f]+|\\d+)';
const X86_DIRECT = new RegExp(`^${NUMBER}$`);
const X86_RELATIVE = new RegExp(`(?:(-?)(${NUMBER}))?\\(%rip\\)|\\[rip(?: ([-+]) (${NUMBER}))?\\]`);
const ARM64_LAST = new RegExp(`(?:^|, )#(-?)(${NUMBER})$`);

// A prefix, such as bnd or notrack, comes first in the mnemonic.
const FLOWS: Record<Architecture, [Instruction['flow'], RegExp][]> = {
  'x86-64': [
    ['jump', /(^| )(j[a-z]+|loop[a-z]*|xbegin)$/],
    ['call', /(^| )callq?$/],
    ['return', /(^| )retq?$/],
  ],
  arm64: [
    ['jump', /^(b|bc?\.\w+|br|bra[ab]z?|[ct]bn?z)$/],
    ['call', /^(bl|blr|blra[ab]z?)$/],
    ['return', /^ret(a[ab])?$/],
  ],
};

const signed = (sign: string | undefined, digits = '0'): number =>
  toAddress(sign === '-' ? -BigInt(digits) : BigInt(digits));

function meaningOnX86(flow: Instruction['flow'], operands: string, next: number): Meaning {
  const direct = flow && flow !== 'return' && X86_DIRECT.test(operands);
  const relative = operands.includes('rip') ? X86_RELATIVE.exec(operands) : null;
  return {
    target: direct ? signed('', operands) : undefined,
    reference: relative ? next + signed(relative[1] ?? relative[3], relative[2] ?? relative[4]) : undefined,
  };
}

function meaningOnArm64(flow: Instruction['flow'], operands: string, mnemonic: string): Meaning {
  const loadsLiteral = /^(adr|ldr|ldrsw)$/.test(mnemonic) && !operands.includes('[');
  const last = flow || loadsLiteral ? ARM64_LAST.exec(operands) : null;
  const address = last ? signed(last[1], last[2]) : undefined;
  return { target: flow ? address : undefined, reference: flow ? undefined : address };
}

/** Decodes the code at address `start`, or returns a phrase that says why it cannot. */
export function disassemble(
  { bytes, architecture }: Pick<MachineCode, 'bytes' | 'architecture'>,
  start: number,
  style: DisassemblerStyle,
): Decoded[] | string {
  const isArm = architecture === 'arm64';
  const set = isArm ? InstructionSet.arm64 : style === 'intel' ? InstructionSet.x86Intel : InstructionSet.x86Att;
  const found = requireCapstone().disassemble(bytes, start, set);
  if (typeof found === 'string') return `the installed capstone cannot read this code: ${found}`;
  const texts = found.text.split('\n');
  const flows = new Map<string, Instruction['flow']>();
  let next = 0;
  return Array.from(found.sizes, (size, index): Decoded => {
    const [mnemonic = '', operands = ''] = texts[index]?.split('\t') ?? [];
    let flow = flows.get(mnemonic);
    if (flow === undefined)
      flows.set(mnemonic, (flow = FLOWS[architecture].find(([, pattern]) => pattern.test(mnemonic))?.[0] ?? null));
    const offset = next;
    next += size;
    const { target, reference } = isArm
      ? meaningOnArm64(flow, operands, mnemonic)
      : meaningOnX86(flow, operands, start + next);
    return { offset, size, mnemonic: mnemonic || null, operands, flow, target, reference };
  });
}
