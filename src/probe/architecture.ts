// Register numbers and calling conventions are those of the System V x86-64 psABI, and of Arm's AADWARF64 and AAPCS64.
import { numbered } from '../base/numbers';
import { Machine } from '../uprobe/instructions';

export interface Architecture {
  name: 'x64' | 'arm64';
  /** The kernel's names for registers, indexed by DWARF number. */
  registers: readonly string[];
  /** Further registers that the kernel accepts. */
  specialRegisters: readonly string[];
  /** Names a DWARF register that is not in `registers`, for error messages. */
  otherRegister(number: number): string;
  argumentRegisters: readonly string[];
  /** The offset of the first argument on the stack, from the stack pointer at a function's entry. */
  stackArgumentOffset: number;
  /** A result that is returned in memory has its address passed in the first argument register. */
  resultShiftsArguments: boolean;
}

/** The same on x86-64 and arm64. */
export const FLOAT_ARGUMENT_REGISTERS = 8;

const X64: Architecture = {
  name: 'x64',
  registers: ['ax', 'dx', 'cx', 'bx', 'si', 'di', 'bp', 'sp', ...numbered('r', 8, 15), 'ip'],
  specialRegisters: ['flags', 'cs', 'ss', 'orig_ax'],
  otherRegister: (number) => (number >= 17 && number <= 32 ? `xmm${number - 17}` : `number ${number}`),
  argumentRegisters: ['di', 'si', 'dx', 'cx', 'r8', 'r9'],
  stackArgumentOffset: 8,
  resultShiftsArguments: true,
};

const ARM64: Architecture = {
  name: 'arm64',
  registers: [...numbered('x', 0, 29), 'lr', 'sp'],
  specialRegisters: ['x30', 'pc', 'pstate'],
  otherRegister: (number) => (number >= 64 && number <= 95 ? `v${number - 64}` : `number ${number}`),
  argumentRegisters: numbered('x', 0, 7),
  stackArgumentOffset: 0,
  resultShiftsArguments: false,
};

/** By ELF's e_machine. */
export const ARCHITECTURES = new Map<number, Architecture>([
  [Machine.x64, X64],
  [Machine.arm64, ARM64],
]);

export const OWN_ARCHITECTURE = process.arch === 'arm64' ? ARM64 : X64;
