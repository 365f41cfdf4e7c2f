import { printable } from '../../../base/printable';
import { Misc } from '../../../perfdata/format';
import type { PerfRecord } from '../../../perfdata/records/types';
import { toAddress } from '../../../symbols/address';
import type { RecordedMachine } from '../../../symbols/recorded-machine';

type Of<Type extends PerfRecord['type']> = Extract<PerfRecord, { type: Type }>;

const NAMESPACES = ['net', 'uts', 'ipc', 'pid', 'user', 'mnt', 'cgroup'];
const MAP_SHARED = 1;

/** As C's %#x. */
export const hex = (value: bigint): string => (value === 0n ? '0' : `0x${value.toString(16)}`);
const byte = (value = 0): string => value.toString(16).padStart(2, '0');

function mapping(record: Of<'MMAP' | 'MMAP2'>): string {
  const { pid, tid, start, length, offset, path } = record;
  const range = ` ${pid}/${tid}: [${hex(start)}(${hex(length)}) @ ${hex(offset)}`;
  if (record.type === 'MMAP') return `${range}]: ${record.misc & Misc.mmapData ? 'r' : 'x'} ${printable(path)}`;
  const { buildId, major, minor, inode, inodeGeneration, prot, flags } = record;
  const file = buildId === undefined ? `${byte(major)}:${byte(minor)} ${inode} ${inodeGeneration}` : `<${buildId}>`;
  const access = Array.from('rwx', (letter, bit) => (prot & (1 << bit) ? letter : '-')).join('');
  return `${range} ${file}]: ${access}${flags & MAP_SHARED ? 's' : 'p'} ${printable(path)}`;
}

function namespaces({ pid, tid, namespaces: list }: Of<'NAMESPACES'>): string {
  const entries = list.map(({ device, inode }, index) => {
    const lineStart = index > 0 && index % 4 === 0 ? '\n\t\t ' : '';
    return `${lineStart}${index}/${NAMESPACES[index] ?? 'UNKNOWN'}: ${device}/${hex(inode)}`;
  });
  return ` ${pid}/${tid} - nr_namespaces: ${list.length}\n\t\t[${entries.join(', ')}]`;
}

function contextSwitch(record: Of<'SWITCH' | 'SWITCH_CPU_WIDE'>): string {
  const direction = ` ${record.out ? `OUT ${record.preempted ? 'preempt' : ''}` : 'IN'}`.padEnd(12);
  if (record.type === 'SWITCH') return direction;
  const other = `${String(record.otherPid).padStart(5)}/${String(record.otherTid).padEnd(5)}`;
  return `${direction}  ${record.out ? 'next' : 'prev'} pid/tid: ${other}`;
}

function textPoke({ address, oldBytes, newBytes }: Of<'TEXT_POKE'>, machine: RecordedMachine): string {
  const at = toAddress(address);
  const symbol = machine.kernelSpace.find(at)?.binary.symbolAt?.(at);
  const place = symbol ? `${printable(symbol.name)}+0x${(at - symbol.start).toString(16)}` : '';
  const dump = (label: string, bytes: Uint8Array): string =>
    Array.from(bytes, (value, index) => `${index % 16 ? '' : `\n            ${label} bytes:`} ${byte(value)}`).join('');
  const lengths = `old len ${oldBytes.length} new len ${newBytes.length}`;
  return ` ${address.toString(16)} ${place} ${lengths}${dump('Old', oldBytes)}${dump('New', newBytes)}`;
}

function details(record: PerfRecord, machine: RecordedMachine): string {
  switch (record.type) {
    case 'COMM':
      return `${record.exec ? ' exec' : ''}: ${printable(record.comm)}:${record.pid}/${record.tid}`;
    case 'FORK':
    case 'EXIT':
      return `(${record.pid}:${record.tid}):(${record.parentPid}:${record.parentTid})`;
    case 'MMAP':
    case 'MMAP2':
      return mapping(record);
    case 'NAMESPACES':
      return namespaces(record);
    case 'SWITCH':
    case 'SWITCH_CPU_WIDE':
      return contextSwitch(record);
    case 'LOST':
    case 'LOST_SAMPLES':
      return ` lost ${record.lost}`;
    case 'CGROUP':
      return ` cgroup: ${record.id} ${printable(record.path)}`;
    case 'KSYMBOL': {
      const { address, length, kind, unregistered, name } = record;
      return ` addr ${address.toString(16)} len ${length} type ${kind} flags 0x${Number(unregistered)} name ${printable(name)}`;
    }
    case 'BPF_EVENT':
      return ` type ${record.kind}, flags ${record.flags}, id ${record.id}`;
    case 'TEXT_POKE':
      return textPoke(record, machine);
    default:
      return '';
  }
}

export function recordText(record: PerfRecord, machine: RecordedMachine): string {
  return `PERF_RECORD_${record.type}${details(record, machine)}\n`;
}

/** What the field `misc` adds for this kind of record. */
export function miscLetters(record: PerfRecord): string {
  if (record.type === 'MMAP' || record.type === 'MMAP2') return record.misc & Misc.mmapData ? 'M' : '';
  if (record.type === 'COMM') return record.exec ? 'E' : '';
  if (record.type !== 'SWITCH' && record.type !== 'SWITCH_CPU_WIDE') return '';
  return record.out ? `S${record.preempted ? 'p' : ''}` : '';
}
