import type { TracepointField, TracepointFormat } from '../../perfdata/tracing/types';
import { toAddress } from '../../symbols/address';
import type { Resolver } from '../resolver';
import type { ResolvedSample } from '../sample';
import { type Conversion, convert, type KernelFacts, splitFormat } from './conversions';
import type { Expression } from './expression';
import { parsePrintFormat } from './parser';
import { type FieldValue, RawData } from './raw-data';

interface Template {
  pieces: (string | Conversion)[];
  operands: Expression[];
}

function listFields(fields: readonly TracepointField[], data: RawData): string {
  const show = (value: FieldValue): string => (Array.isArray(value) ? `{${value.join(',')}}` : `${value ?? '?'}`);
  return fields.map((field) => `${field.name}=${show(data.value(field))}`).join(' ');
}

/** What only the kernel could work out shows as '?'. Undefined if that would hide a field. */
function fill({ pieces, operands }: Template, data: RawData, kernel: KernelFacts): string | undefined {
  const hidden: Expression[] = [];
  let taken = 0;
  let text = '';
  for (const piece of pieces) {
    const converted =
      typeof piece === 'string' ? piece : convert(piece, () => operands[taken++]?.evaluate(data), kernel);
    if (converted === undefined) hidden.push(...operands.slice(taken - 1, taken));
    text += converted ?? '?';
  }
  const isShown = (field: TracepointField): boolean =>
    operands.some((operand) => !hidden.includes(operand) && operand.fields.includes(field));
  return taken <= operands.length && hidden.every(({ fields }) => fields.every(isShown))
    ? text.replace(/\n$/, '')
    : undefined;
}

/** Prints the samples of one tracepoint by its print format, or as NAME=VALUE where that cannot be followed. */
export function tracepointPrinter(format: TracepointFormat, kernel: KernelFacts): (data: RawData) => string {
  const parsed = parsePrintFormat(format.printFormat, [...format.fields, ...format.commonFields], kernel.longSize);
  const template = parsed && { pieces: splitFormat(parsed.format), operands: parsed.operands };
  return (data) => (template && fill(template, data, kernel)) ?? listFields(format.fields, data);
}

function kernelFacts({ recording, machine }: Resolver): KernelFacts {
  const { longSize = 8, littleEndian = true, printkFormats = '' } = recording.features.tracingData ?? {};
  const lines = printkFormats.matchAll(/^(0x[\da-f]{1,16}) : "(.*)"$/gm);
  const strings = new Map(
    Array.from(lines, ([, address = '', text = '']) => [BigInt(address), text.replace(/\\n$/, '')]),
  );
  return {
    longSize: longSize === 4 ? 4 : 8,
    littleEndian,
    stringAt: (address) => strings.get(address),
    symbolAt(value) {
      const address = toAddress(value);
      const symbol = (machine.kernelSpace.find(address)?.binary ?? machine.kernel).symbolAt?.(address);
      return symbol && { name: symbol.name, offset: address - symbol.start };
    },
  };
}

/** Decodes the raw data of tracepoint samples. Each method gives undefined for a sample of another kind. */
export class TracepointDecoder {
  private readonly printers = new Map<TracepointFormat, (data: RawData) => string>();
  private kernel: KernelFacts | undefined;

  constructor(private readonly resolver: Resolver) {}

  text(sample: ResolvedSample): string | undefined {
    return this.decode(sample, (format, data) => {
      let printer = this.printers.get(format);
      if (!printer)
        this.printers.set(format, (printer = tracepointPrinter(format, (this.kernel ??= kernelFacts(this.resolver)))));
      return printer(data);
    });
  }

  fields(sample: ResolvedSample): Record<string, FieldValue> | undefined {
    return this.decode(sample, ({ fields }, data) =>
      Object.fromEntries(fields.map((field) => [field.name, data.value(field)])),
    );
  }

  private decode<T>(
    { event, view }: ResolvedSample,
    use: (format: TracepointFormat, data: RawData) => T,
  ): T | undefined {
    // The raw data of a group's sample is its leader's.
    if (!event.tracepoint || event !== view.event || view.rawAt < 0) return undefined;
    return use(
      event.tracepoint,
      new RawData(view.bytes.subarray(view.rawAt, view.rawAt + view.rawSize), view.reader.littleEndian),
    );
  }
}
