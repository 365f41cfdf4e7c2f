import type { ByteReader } from '../byte-reader';
import { TRACING_MAGIC } from '../format';
import { parseTracepointFormat } from './format-text';
import type { TracepointFormat, TracingData } from './types';

function expect(reader: ByteReader, field: string, expected: string): void {
  const at = reader.position;
  const found = reader.slice(expected.length, field).toString('latin1');
  if (found === expected) return;
  throw reader.fault(field, at, `is ${JSON.stringify(found)}, but it must be ${JSON.stringify(expected)}`);
}

function sizedText(reader: ByteReader, field: string, width: 4 | 8): string {
  return reader.text(reader.count(`${field} size`, width, 1), field);
}

function readFormats(reader: ByteReader, system: string, longSize: number): TracepointFormat[] {
  return reader.list('format count', 4, 8, () => {
    const at = reader.position;
    const format = parseTracepointFormat(system, sizedText(reader, 'format', 8), longSize);
    if (format) return format;
    throw reader.fault('format', at, 'lacks a "name:" or an "ID:" line, but it must have both');
  });
}

/** Copies of files from tracefs, in the container that trace-cmd also uses. It states its own byte order. */
export function readTracingData(outer: ByteReader): TracingData {
  expect(outer, 'magic', TRACING_MAGIC);
  outer.terminatedText('version');
  const littleEndian = outer.u8('byte order') === 0;
  const longSize = outer.u8('size of long');
  const reader = outer.part(outer.remaining, 'contents', littleEndian);
  const pageSize = reader.u32('page size');
  for (const name of ['header_page', 'header_event']) {
    expect(reader, `${name} label`, `${name}\0`);
    sizedText(reader, name, 8);
  }
  const ftrace = readFormats(reader, 'ftrace', longSize);
  const systems = reader.list('system count', 4, 5, () =>
    readFormats(reader, reader.terminatedText('system name'), longSize),
  );
  sizedText(reader, 'kallsyms', 4);
  const printkFormats = sizedText(reader, 'printk formats', 4);
  return { littleEndian, longSize, pageSize, formats: [ftrace, ...systems].flat(), printkFormats };
}
