import { hexOfAddress, rowsUpTo } from '../symbols/address';
import type { Binary } from '../symbols/binary';
import type { Frame } from '../samples/frames';
import type { NamedSymbol } from '../symbols/symbol-table';
import type { Instruction, Listing, Target, Weight } from './annotation';
import type { Decoded } from './disassemble';
import type { MachineCode } from './machine-code';
import { sourcesOf } from './native-sources';
import { Shares } from './shares';
import type { SourceFiles } from './source-files';

export interface NativeFunction {
  binary: Binary;
  symbol: NamedSymbol;
  code: MachineCode;
  decoded: readonly Decoded[];
}

const BEYOND = -1;

function targetAt(address: number | undefined, { binary, symbol }: NativeFunction): Target | null {
  if (address === undefined) return null;
  const local = address >= symbol.start && address < symbol.end;
  const found = local ? symbol : binary.symbolAt?.(address);
  // The nearest symbol may be unrelated if it has no size. Kernel symbols never have one, but they are dense enough.
  const named = found && (local || found.sized || found.start === address || binary.kind === 'kernel');
  return {
    address: `0x${hexOfAddress(address)}`,
    name: named ? found.name : null,
    offset: named ? address - found.start : null,
    local,
  };
}

function doubts({ binary, decoded }: NativeFunction, samplesInside: number): string[] {
  const unknown = decoded.filter(({ mnemonic }) => mnemonic === null).length;
  return [
    binary.kind === 'user' && binary.buildId === undefined
      ? `the recording has no build id for ${binary.name}, so a rebuilt file may have gone unnoticed`
      : '',
    unknown > 0 ? `instructions that capstone does not know, shown as bytes: ${unknown} of ${decoded.length}` : '',
    samplesInside > 0
      ? `samples in the middle of an instruction, and counted for it: ${Math.ceil(samplesInside)}; ` +
        'data among the code may have been read as instructions'
      : '',
  ].filter(Boolean);
}

/** Without `files`, no source is looked up. */
export function nativeListing(
  fn: NativeFunction,
  frames: ReadonlyMap<Frame, readonly Weight[]>,
  wholes: readonly Weight[],
  files: SourceFiles | undefined,
): Listing {
  const { binary, symbol, code, decoded } = fn;
  const shares = new Shares<number>(wholes);
  let samplesInside = 0;
  for (const [{ offset }, weights] of frames) {
    const row = rowsUpTo(offset, decoded.length, (each) => decoded[each]?.offset ?? 0) - 1;
    const place = offset < code.bytes.length ? row : BEYOND;
    shares.add(place, weights);
    if (place !== BEYOND && decoded[row]?.offset !== offset)
      samplesInside += weights.reduce((sum, { samples }) => sum + samples, 0);
  }

  const places = files && binary.sourcesAt?.(Float64Array.from(decoded, ({ offset }) => symbol.start + offset));
  const hex = code.bytes.toString('hex');
  const instructions = decoded.map(
    ({ offset, size, mnemonic, operands, flow, target, reference }, row): Instruction => {
      const place = places?.[row]?.[0];
      return {
        address: `0x${hexOfAddress(symbol.start + offset)}`,
        offset,
        bytes: hex.slice(2 * offset, 2 * (offset + size)),
        mnemonic,
        operands,
        flow,
        target: targetAt(target, fn),
        reference: targetAt(reference, fn),
        source:
          place?.file && place.line > 0 ? { file: place.file, line: place.line, function: place.name ?? null } : null,
        shares: shares.at(row),
      };
    },
  );
  const origin = { author: binary.author(), builtAt: code.builtAt };
  const { lines = [], warnings = [] } = files ? sourcesOf(instructions, wholes, files, origin) : {};
  const beyond = { reason: 'beyond the code that the file holds', shares: shares.at(BEYOND) };
  const unplaced = shares.has(BEYOND) ? [beyond] : [];
  return { instructions, lines, unplaced, warnings: [...doubts(fn, samplesInside), ...warnings] };
}
