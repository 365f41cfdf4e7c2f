// Page faults and tracepoints, as events of a trace.
import type { RecordedEvent } from '../perfdata/event-table';
import type { SampleDescriber } from '../samples/read-samples';
import type { ResolvedSample } from '../samples/sample';
import type { TracepointDecoder } from '../samples/tracepoint/decoder';
import type { FieldValue } from '../samples/tracepoint/raw-data';
import { hexOfAddress, toAddress } from '../symbols/address';
import { EventType } from '../system/attr';
import { type ArgumentText, hex, quoted } from './arguments';
import type { Syscall } from './syscalls';
import type { TracedFault, TracedHit } from './types';

const FAULT_CONFIGS = new Map<bigint, 'minor' | 'major'>([
  [5n, 'minor'],
  [6n, 'major'],
]);

export function faultKindOf({ attr }: RecordedEvent): 'minor' | 'major' | undefined {
  return attr.type === EventType.software ? FAULT_CONFIGS.get(attr.config) : undefined;
}

type Task = 'comm' | 'pid' | 'tid' | 'timeNs' | 'stack';

export function faultOf(sample: ResolvedSample, describer: SampleDescriber): Omit<TracedFault, Task> {
  const { addr = null, frame } = describer.describe(sample);
  const address = toAddress(BigInt(addr ?? 0));
  const found = sample.thread.process.space.find(address);
  const mapping = found && {
    name: found.binary.name,
    offset: `0x${hexOfAddress(found.binary.positionOf(address, found))}`,
    executable: !found.data,
  };
  const major = faultKindOf(sample.event) === 'major';
  return { kind: 'fault', major, frame, address: addr, mapping: mapping ?? null };
}

function fieldText(value: FieldValue, type: string, isString: boolean): string {
  if (value === null) return '?';
  if (Array.isArray(value)) return `{${value.join(', ')}}`;
  if (typeof value === 'string') return isString ? quoted(value) : value;
  return type.endsWith('*') ? hex(value) : String(value);
}

/** The fields of `syscalls:sys_enter_NAME` are shown as that call's arguments are. */
export function hitOf(
  sample: ResolvedSample,
  decoder: TracepointDecoder,
  calls: ReadonlyMap<string, Syscall>,
  text: ArgumentText,
): Omit<TracedHit, Task> {
  const [{ name }, fields = {}, trace = ''] = [sample.event, decoder.fields(sample), decoder.text(sample)];
  const call = calls.get(name.replace('syscalls:sys_enter_', ''));
  const args = (sample.event.tracepoint?.fields ?? []).flatMap(({ name: field, type, isString }) => {
    const value = fields[field] ?? null;
    const kind = call?.parameters.find((parameter) => parameter.name === field)?.kind;
    if (field === '__syscall_nr') return [];
    if (!kind || isString || value === null || Array.isArray(value))
      return { name: field, text: fieldText(value, type, isString) };
    return { name: field, text: text.of(kind, BigInt(value)) };
  });
  return { kind: 'event', name, fields, args, trace };
}
