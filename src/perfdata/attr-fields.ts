import { hex } from '../base/numbers';
import { type EventAttr, FLAG_BITS, PRECISE_IP_BIT, SampleType } from '../system/attr';

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** Names of bits with their values, in the order to print them. */
type BitNames = readonly (readonly [name: string, bit: bigint])[];

const inBitOrder = (names: string): BitNames => names.split(' ').map((name, bit) => [name, 1n << BigInt(bit)]);

const READ_FORMAT = inBitOrder('TOTAL_TIME_ENABLED TOTAL_TIME_RUNNING ID GROUP LOST');
const BRANCH_TYPE = inBitOrder(
  'USER KERNEL HV ANY ANY_CALL ANY_RETURN IND_CALL ABORT_TX IN_TX NO_TX COND CALL_STACK IND_JUMP CALL NO_FLAGS ' +
    'NO_CYCLES TYPE_SAVE HW_INDEX PRIV_SAVE COUNTERS',
);
/** perf lists these out of bit order, at the place of the first. */
const REORDERED = ['identifier', 'regsIntr', 'dataSrc', 'weight', 'transaction'] as const;
const SAMPLE_TYPE: BitNames = (Object.keys(SampleType) as (keyof typeof SampleType)[])
  .flatMap((name) => (name === 'identifier' ? REORDERED : REORDERED.some((other) => other === name) ? [] : [name]))
  .map((name) => [snakeCase(name).toUpperCase(), BigInt(SampleType[name])]);

const FLAGS = Object.entries({ ...FLAG_BITS, preciseIp: PRECISE_IP_BIT })
  .sort(([, a], [, b]) => a - b)
  .map(([name]) => name as keyof EventAttr);

/** Bits that have no name come last, in hex. */
const bits = (names: BitNames) => (value: bigint) => {
  const unnamed = names.reduce((rest, [, bit]) => rest & ~bit, value);
  return [...names.filter(([, bit]) => value & bit).map(([name]) => name), ...(unnamed ? [hex(unnamed)] : [])].join(
    '|',
  );
};

const FIELDS: [field: keyof EventAttr | 'size', show?: (value: bigint) => string, label?: string][] = [
  ['type'],
  ['size'],
  ['config', hex],
  ['samplePeriod', String, '{ sample_period, sample_freq }'],
  ['sampleType', bits(SAMPLE_TYPE)],
  ['readFormat', bits(READ_FORMAT)],
  ...FLAGS.map((flag): [keyof EventAttr] => [flag]),
  ['wakeupEvents', String, '{ wakeup_events, wakeup_watermark }'],
  ['bpType'],
  ['config1', hex, '{ bp_addr, config1 }'],
  ['config2', hex, '{ bp_len, config2 }'],
  ['branchSampleType', bits(BRANCH_TYPE)],
  ['sampleRegsUser', hex],
  ['sampleStackUser'],
  ['clockid'],
  ['sampleRegsIntr', hex],
  ['auxWatermark'],
  ['sampleMaxStack'],
  ['auxSampleSize'],
  ['sigData'],
  ['config3', hex],
];

/** The fields of an attr that are not zero, named, ordered and written as perf prints them. */
export function attrFields(attr: EventAttr, size: number): [label: string, value: string][] {
  return FIELDS.flatMap(([field, show = String, label = snakeCase(field)]) => {
    const value = field === 'size' ? size : attr[field];
    return value ? [[label, show(BigInt(value))]] : [];
  });
}
