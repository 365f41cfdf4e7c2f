// From the operands of an SDT note to the kernel's fetch arguments.
import type { Architecture } from '../architecture';

const OPERAND = /^(?:(-?)([1248])@)?([^@]+)$/;
const FORMS = {
  x64: { constant: /^\$(-?\d+)$/, memory: /^(?<offset>-?\d+)?\((?<base>%\w+)\)$/ },
  arm64: { constant: /^#?(-?\d+)$/, memory: /^\[(?<base>\w+)(?:,#?(?<offset>-?\d+))?\]$/ },
};

/** The kernel names only whole registers, and the fetch type selects the low bits. So %ah cannot be fetched. */
function registerOf(text: string, { name, registers }: Architecture): string | undefined {
  const whole =
    name === 'arm64'
      ? text.replace(/^w(?=\d)/, 'x').replace(/^x30$/, 'lr')
      : /^%(?:(r\d+)[dwb]?|[re]?([a-d]x|[sd]i|[bs]p)l?)$/
          .exec(text.replace(/^%([a-d])l$/, '%$1x'))
          ?.slice(1)
          .join('');
  return whole !== undefined && registers.includes(whole) ? `%${whole}` : undefined;
}

function valueOf(text: string, architecture: Architecture): string | undefined {
  const { constant, memory } = FORMS[architecture.name];
  const number = constant.exec(text)?.[1];
  if (number !== undefined) return `\\${number}`;
  const { base, offset = '0' }: Partial<Record<string, string>> = memory.exec(text)?.groups ?? {};
  const register = registerOf(base ?? text, architecture);
  return register && base !== undefined ? `${offset.startsWith('-') ? '' : '+'}${offset}(${register})` : register;
}

/** Undefined for what the kernel cannot fetch: a float, a symbol, or an address made of two registers. */
export function operandFetch(operand: string, architecture: Architecture): string | undefined {
  const [, sign, size = '8', text = ''] = OPERAND.exec(operand) ?? [];
  const value = valueOf(text, architecture);
  return value && `${value}:${sign ? 's' : 'u'}${8 * Number(size)}`;
}
