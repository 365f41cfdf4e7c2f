import { PerfError } from '../base/errors';
import { nativeArea } from './addon';

export const InstructionSet = { x86Att: 0, x86Intel: 1, arm64: 2 } as const;

export interface Disassembly {
  /** The size of each instruction in turn. Together they cover all of the code. */
  sizes: Uint8Array;
  /** "MNEMONIC\tOPERANDS\n" for each. Both parts are empty for an unknown instruction. */
  text: string;
}

interface CapstoneArea {
  /** Empty if capstone loaded. */
  loadError(): string;
  /** `address` is that of the first byte. Returns capstone's error message if it was built without `set`. */
  disassemble(code: Uint8Array, address: number, set: number): Disassembly | string;
}

/** Loads capstone, or throws an error that says how to get it. */
export function requireCapstone(): CapstoneArea {
  const area = nativeArea('capstone') as CapstoneArea;
  const reason = area.loadError();
  if (reason === '') return area;
  throw new PerfError('ERR_LIBRARY_MISSING', `showing instructions needs capstone 4 or 5: ${reason}`, {
    hint: 'Install libcapstone4 or libcapstone5 (Debian, Ubuntu), or capstone (Fedora, Alpine).',
  });
}
