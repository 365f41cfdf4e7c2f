import type { TracepointField, TracepointFormat } from './types';

/** No real line comes close; a longer one is ignored rather than searched. */
const MAX_FIELD_LINE = 1024;
const PRINT_FORMAT = '\nprint fmt: ';

/** For arrays whose length is not a number. */
function sizeOfType(type: string, longSize: number): number {
  const bits = /^(?:__)?(?:[us]|u?int|[bl]e)(8|16|32|64)(?:_t)?$/.exec(type)?.[1];
  if (bits) return Number(bits) / 8;
  if (/\blong long\b/.test(type)) return 8;
  if (/\*|\blong\b|^(s?size_t|cpumask_t)$/.test(type)) return longSize;
  if (/\bshort\b/.test(type)) return 2;
  return /\bint\b|^(unsigned|pid_t)$/.test(type) ? 4 : 1;
}

/** Reads a line such as "field:char comm[16]; offset:8; size:16; signed:0;". */
function parseField(line: string, longSize: number): TracepointField | undefined {
  const match = /^\s*field(?: special)?:([^;]+);\s*offset:(\d{1,9});\s*size:(\d{1,9});(?:\s*signed:(\d))?/.exec(line);
  if (!match) return undefined;
  const [, declaration = '', offset, sizeText, signed] = match;
  const open = declaration.indexOf('[');
  const close = declaration.lastIndexOf(']');
  const isArray = open >= 0 && close > open;
  const plain = isArray ? `${declaration.slice(0, open)} ${declaration.slice(close + 1)}` : declaration;
  const words = plain.replaceAll('*', ' * ').trim().split(/\s+/);
  const name = words.pop() ?? '';
  const location = words[0] === '__data_loc' ? 'dynamic' : words[0] === '__rel_loc' ? 'relative' : undefined;
  const type = words
    .slice(location ? 1 : 0)
    .join(' ')
    .replace(/\* (?=\*)/g, '*');
  const size = Number(sizeText);
  const layout = location ?? (isArray || size === 0 ? 'array' : 'scalar');

  let elementSize = size;
  if (layout !== 'scalar') {
    const stated = layout === 'array' && isArray ? size / Number(declaration.slice(open + 1, close)) : NaN;
    elementSize = Number.isInteger(stated) && stated > 0 ? stated : sizeOfType(type, longSize);
  }
  const isString = layout !== 'scalar' && elementSize === 1 && /\b(char|(__)?[us]8)$/.test(type);
  return { name, type, offset: Number(offset), size, signed: signed === '1', layout, elementSize, isString };
}

/** Reads the text of an event's `format` file in tracefs. Undefined if it is not one. */
export function parseTracepointFormat(system: string, text: string, longSize: number): TracepointFormat | undefined {
  const printAt = text.indexOf(PRINT_FORMAT);
  const lines = (printAt < 0 ? text : text.slice(0, printAt)).split('\n');
  const valueOf = (label: string): string | undefined =>
    lines
      .find((line) => line.startsWith(label))
      ?.slice(label.length)
      .trim();
  const name = valueOf('name:');
  const id = valueOf('ID:') ?? '';
  if (name === undefined || !/^\d{1,10}$/.test(id)) return undefined;
  const all = lines.flatMap((line) => (line.length > MAX_FIELD_LINE ? [] : (parseField(line, longSize) ?? [])));
  const firstOwn = all.findIndex((field) => !field.name.startsWith('common_'));
  const commonFields = all.splice(0, firstOwn < 0 ? all.length : firstOwn);
  const printFormat = printAt < 0 ? '' : text.slice(printAt + PRINT_FORMAT.length).trimEnd();
  return { id: Number(id), system, name, commonFields, fields: all, printFormat };
}
