// What -D prints, in perf's layout.
import { printable } from '../../../base/printable';
import type { Cursor } from '../../../perfdata/cursor';
import type { CounterValues, PerfRecord, Registers, SampleRecord } from '../../../perfdata/records/types';
import type { Resolver } from '../../../samples/resolver';
import type { ResolvedSample } from '../../../samples/sample';
import { SampleType } from '../../../system/attr';
import type { TextBuffer } from '../../io/text-buffer';
import { registerNames } from './hardware-text';
import { hex, recordText } from './record-text';

const ROW_BYTES = 16;
const ABIS = ['none', '32-bit', '64-bit'];

const wide = (value = 0n): string => value.toString(16).padStart(16, '0');
const numbered = (text: string, index: number): string => `..... ${String(index).padStart(2)}: ${text}`;
const ifAny = <Value>(value: Value | undefined, text: (value: Value) => string | string[]): string[] =>
  value === undefined ? [] : [text(value)].flat();

function bytesText(bytes: Buffer): string {
  let text = `.\n. ... raw event: size ${bytes.length} bytes\n`;
  for (let at = 0; at < bytes.length; at += ROW_BYTES) {
    const digits = bytes.toString('hex', at, at + ROW_BYTES).replace(/../g, ' $&');
    const letters = bytes.toString('latin1', at, at + ROW_BYTES).replace(/[^ -~]/g, '.');
    text += `.  ${at.toString(16).padStart(4, '0')}: ${digits.padEnd(3 * ROW_BYTES)}  ${letters.padEnd(ROW_BYTES)}\n`;
  }
  return text;
}

function registerLines(kind: string, { abi, values }: Registers, mask: bigint, arch: string | undefined): string[] {
  const names = registerNames(mask, arch);
  const lines = values.map((value, at) => `.... ${(names[at] ?? '').padEnd(5)} 0x${wide(value)}`);
  return [`... ${kind} regs: mask 0x${mask.toString(16)} ABI ${ABIS[abi] ?? 'unknown'}`, ...lines];
}

function sampleReadLines({ timeEnabled, timeRunning, values }: CounterValues): string[] {
  return [
    '... sample_read:',
    ...ifAny(timeEnabled, (time) => `...... time enabled ${wide(time)}`),
    ...ifAny(timeRunning, (time) => `...... time running ${wide(time)}`),
    ...(values.length > 1 ? [`.... group nr ${values.length}`] : []),
    ...values.map(
      ({ id, value, lost }) =>
        `..... id ${wide(id)}, value ${wide(value)}${lost === undefined ? '' : `, lost ${lost}`}`,
    ),
  ];
}

export class RecordDump {
  constructor(
    private readonly resolver: Resolver,
    private readonly output: TextBuffer,
  ) {}

  record(cursor: Cursor, record: PerfRecord | undefined): void {
    const { source, events } = this.resolver.recording;
    const [offset, size] = [hex(BigInt(cursor.offset)), hex(BigInt(cursor.size))];
    this.output.text(
      `\n${offset}@${printable(source.name)} [${size}]: event: ${cursor.type}\n${bytesText(cursor.bytes())}\n`,
    );
    if (!record) return;
    const origin = record.type === 'SAMPLE' ? record : 'sampleId' in record ? record.sampleId : undefined;
    const stamp = (field: number, value: number | bigint = 0): string =>
      events.some(({ layout }) => layout.sampleType & field) ? `${value} ` : '';
    const stamps = stamp(SampleType.cpu, origin?.cpu) + stamp(SampleType.time, origin?.time);
    const fields = this.fields(record)?.join('\n');
    const text =
      fields === undefined ? recordText(record, this.resolver.machine) : `PERF_RECORD_${record.type}${fields}\n`;
    this.output.text(`${stamps}${offset} [${size}]: ${text}`);
  }

  /** What a sample was resolved to. */
  place({ comm, tid, frame }: ResolvedSample): void {
    this.output.text(
      ` ... thread: ${printable(comm)}:${tid}\n ...... dso: ${printable(frame.binary?.name ?? '<not found>')}\n`,
    );
  }

  /** Undefined for a record that is printed as without -D. */
  private fields(record: PerfRecord): string[] | undefined {
    switch (record.type) {
      case 'SAMPLE':
        return this.sampleFields(record);
      case 'LOST':
        return [`: id:${record.id}: lost:${record.lost}`];
      case 'LOST_SAMPLES':
        return [`: id:${record.sampleId?.id ?? 0}: lost samples :${record.lost}`];
      case 'ID_INDEX':
        return [
          ` nr: ${record.entries.length}`,
          ...record.entries.map(({ id, index, cpu, tid }) => ` ... id: ${id}  idx: ${index}  cpu: ${cpu}  tid: ${tid}`),
        ];
      case 'READ': {
        const [first] = record.values;
        const name = this.resolver.recording.events[record.sampleId?.event ?? 0]?.name ?? '';
        return [
          `: ${record.pid} ${record.tid} ${printable(name)} ${first?.value ?? 0}`,
          ...ifAny(record.timeEnabled, (time) => `... time enabled : ${time}`),
          ...ifAny(record.timeRunning, (time) => `... time running : ${time}`),
          ...ifAny(first?.id, (id) => `... id           : ${id}`),
          ...ifAny(first?.lost, (lost) => `... lost         : ${lost}`),
        ];
      }
      default:
        return undefined;
    }
  }

  private sampleFields(sample: SampleRecord): string[] {
    const { events, features } = this.resolver.recording;
    const attr = events[sample.event]?.attr;
    const {
      misc,
      pid = -1,
      tid = -1,
      ip = 0n,
      addr = 0n,
      period = attr?.samplePeriod ?? 0n,
      weight2,
      weight3 = 0,
    } = sample;
    const latencies = weight2 === undefined ? '' : `,0x${weight2.toString(16)},0x${weight3.toString(16)}`;
    return [
      `(IP, 0x${misc.toString(16)}): ${pid}/${tid}: ${hex(ip)} period: ${period} addr: ${hex(addr)}`,
      ...ifAny(sample.callchain, (chain) => [`... FP chain: nr:${chain.length}`, ...chain.map(wide).map(numbered)]),
      ...ifAny(sample.branches, (all) => [
        `... branch stack: nr:${all.length}`,
        ...all
          .map(({ from, to, cycles, mispredicted, predicted, aborted, inTransaction }) => {
            const flags = [mispredicted, predicted, aborted, inTransaction].map((on, at) => (on ? 'MPAT'[at] : ' '));
            return `${wide(from)} -> ${wide(to)} ${cycles} cycles ${flags.join('')}`;
          })
          .map(numbered),
      ]),
      ...ifAny(sample.userRegs, (all) => registerLines('user', all, attr?.sampleRegsUser ?? 0n, features.arch)),
      ...ifAny(sample.intrRegs, (all) => registerLines('intr', all, attr?.sampleRegsIntr ?? 0n, features.arch)),
      ...ifAny(sample.userStack, ({ length }) => `... ustack: size ${length}`),
      ...ifAny(sample.weight, (weight) => `... weight: ${weight}${latencies}`),
      ...ifAny(sample.dataSrc, (source) => ` . data_src: 0x${source.toString(16)}`),
      ...ifAny(sample.physAddr, (address) => ` .. phys_addr: 0x${address.toString(16)}`),
      ...ifAny(sample.transaction, (flags) => `... transaction: ${flags.toString(16)}`),
      ...ifAny(sample.read, sampleReadLines),
    ];
  }
}
