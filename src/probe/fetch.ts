// Says how the kernel is to fetch an operand, and as what type.
import { A_SUM, type Value, valueFetch } from './dwarf/expression';
import type { Shape } from './dwarf/types';
import { type Access, element, type Operand, resolvePlace, typeError } from './operand';

const LONGEST_ARRAY = 64;
const SIZES = [1, 2, 4, 8];

const isCharacter = (shape: Shape): boolean => shape.kind === 'integer' && shape.character;
const isSigned = (shape: Shape): boolean => shape.kind === 'integer' && shape.signed;

/** Infers the fetch type from the operand. `cast` is undefined, or only a letter (u, s or x) without a size. */
function inferredType({ shape, text }: Operand, cast: string | undefined): string {
  if (shape.kind === 'array' && isCharacter(shape.element) && !cast) return 'string';
  const scalar = shape.kind === 'array' ? shape.element : shape;
  const length = shape.kind === 'array' ? (shape.length ?? 0) : 1;
  const isWhole = scalar.kind === 'aggregate' || scalar.kind === 'array';
  if (isWhole || !SIZES.includes(scalar.size) || length < 1 || length > LONGEST_ARRAY) {
    const part = shape.kind === 'array' ? `an element, as in ${text}[0]` : 'a member';
    const hint = isWhole || shape.kind === 'array' ? `Name ${part}.` : `Write ${text}:x64 for its first 8 bytes.`;
    throw typeError(`'${text}' is not a number of up to 64 bits, a pointer or a short array`, hint);
  }
  return `${cast ?? (isSigned(scalar) ? 's' : 'x')}${8 * scalar.size}${shape.kind === 'array' ? `[${length}]` : ''}`;
}

function stringAddress(operand: Operand, access: Access): Value {
  const { shape, text } = operand;
  const first = shape.kind === 'array' || shape.kind === 'pointer' ? element(operand, 0, access) : undefined;
  if (!first || !(isCharacter(first.shape) || first.shape.kind === 'void')) {
    throw typeError(`'${text}' is no string: it is neither an array of char nor a pointer to char`);
  }
  const resolved = resolvePlace(first, access);
  return resolved.kind === 'memory' ? resolved.address : access.unsupported('not in memory');
}

/** Builds `FETCH:TYPE`. `lastLoad` writes the final memory read, and `warn` is told if the value may mislead. */
export function fetchText(
  operand: Operand,
  cast: string | undefined,
  access: Access & { lastLoad: Access['load']; warn(message: string): void },
): string {
  const type = cast && cast.length > 1 ? cast : inferredType(operand, cast);
  if (/^u?string$/.test(type)) return `${access.lastLoad(stringAddress(operand, access))}:${type}`;
  const { shape, bitSize, text } = operand;
  const resolved = resolvePlace(operand, access);
  if (resolved.kind === 'value' && type.endsWith(']')) access.unsupported('not in memory');
  const fetch =
    resolved.kind === 'memory'
      ? access.lastLoad(resolved.address)
      : (valueFetch(resolved.value) ?? access.unsupported(A_SUM));
  if (bitSize === undefined && resolved.bitOffset === 0) {
    const bits = Number(/^[usx](\d+)$/.exec(type)?.[1]);
    if (shape.size > 0 && bits > 8 * shape.size)
      access.warn(`'${text}' has ${8 * shape.size} bits, so the rest of ${type} is not its own`);
    return `${fetch}:${type}`;
  }
  const width = bitSize ?? 8 * shape.size;
  const container =
    SIZES.find((size) => 8 * size >= resolved.bitOffset + width) ?? access.unsupported('spread over 9 bytes');
  if (isSigned(shape))
    access.warn(`'${text}' is signed, but the kernel extracts its ${width} bits as an unsigned number`);
  return `${fetch}:b${width}@${resolved.bitOffset}/${8 * container}`;
}
