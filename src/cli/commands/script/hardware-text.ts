// The fields that hold what the CPU recorded: registers, branches and memory accesses.
import { numbered } from '../../../base/numbers';
import { branchOf } from '../../../perfdata/records/sample';
import type { Branch } from '../../../perfdata/records/types';
import { BRANCH_ENTRY_SIZE, type SampleView } from '../../../perfdata/sample-view';
import { hexOfHalves } from '../../../symbols/address';
import type { ResolvedSample } from '../../../samples/sample';
import { SampleType } from '../../../system/attr';
import type { Fields } from './fields';
import { binaryText, symbolText } from './frame-text';

/** By the bits of the register mask, from each architecture's asm/perf_regs.h. An XMM register takes two. */
const X86_REGISTERS = [
  ...'AX BX CX DX SI DI BP SP IP FLAGS CS SS DS ES FS GS'.split(' '),
  ...numbered('R', 8, 15),
  ...Array<string>(8).fill('unknown'),
  ...numbered('XMM', 0, 15).flatMap((name) => [name, name]),
];
const ARM64_REGISTERS = [...numbered('x', 0, 29), 'lr', 'sp', 'pc'];

/** By PERF_BR_*, and then by PERF_BR_NEW_*. */
const BRANCH_TYPES = [
  '',
  ...'COND UNCOND IND CALL IND_CALL RET SYSCALL SYSRET COND_CALL COND_RET ERET IRQ SERROR NO_TX'.split(' '),
];
const NEW_BRANCH_TYPES = ['FAULT_ALGN', 'FAULT_DATA', 'FAULT_INST', ...numbered('ARCH_', 1, 5)];

export function hexAt(view: SampleView, at: number): string {
  return hexOfHalves(view.hi(at), view.lo(at));
}

/** Of the registers in a mask, in the order of their values. */
export function registerNames(mask = 0n, arch = ''): string[] {
  const all = /^(x86_64|i.86)$/.test(arch) ? X86_REGISTERS : /^(aarch|arm)64$/.test(arch) ? ARM64_REGISTERS : [];
  const names: string[] = [];
  for (let bit = 0; bit < 64; bit++) if ((mask >> BigInt(bit)) & 1n) names.push(all[bit] ?? 'unknown');
  return names;
}

function registers(view: SampleView, at: number, abi: number, mask?: bigint, arch?: string): string {
  if (at < 0) return '';
  const values = registerNames(mask, arch).map(
    (name, index) => `${name.padStart(5)}:0x${hexAt(view, at + 8 * index)} `,
  );
  return ` ABI:${abi} ${values.join('')}`;
}

function branchFlags({ predicted, mispredicted, inTransaction, aborted, cycles, type, newType }: Branch): string {
  const prediction = predicted ? 'P' : mispredicted ? 'M' : '-';
  const name = BRANCH_TYPES[type] ?? NEW_BRANCH_TYPES[newType] ?? '';
  return `/${prediction}/${inTransaction ? 'X' : '-'}/${aborted ? 'A' : '-'}/${cycles}/${name} `;
}

function branches(sample: ResolvedSample, fields: Fields): string {
  const { view } = sample;
  const symbolic = fields.brstacksym && !fields.brstack;
  const end = (index: number, which: 'from' | 'to'): string => {
    const frame = sample.branchFrame(index, which);
    const at = view.branchAt + index * BRANCH_ENTRY_SIZE + (which === 'to' ? 8 : 0);
    const place = symbolic ? symbolText(frame, true) : `0x${fields.brstack ? hexAt(view, at) : frame.hex}`;
    return fields.dso ? place + binaryText(frame) : place;
  };
  let text = '';
  for (let index = 0; index < view.branchCount; index++) {
    text += `${symbolic ? '' : ' '}${end(index, 'from')}/${end(index, 'to')}${branchFlags(branchOf(view, index))}`;
  }
  return text;
}

function pageSize(view: SampleView, at: number): string {
  let size = Number(view.u64(at));
  if (size === 0) return ' N/A';
  let unit = 0;
  for (; size >= 2048 && unit < 3; unit++) size = Math.floor(size / 1024);
  return ` ${size}${'BKMG'.charAt(unit)}`;
}

/** The hardware fields that are printed before the instruction pointer. */
export function weightText({ view }: ResolvedSample, fields: Fields): string {
  const { weightAt } = view;
  if (weightAt < 0) return '';
  const weight = view.event.layout.sampleType & SampleType.weightStruct ? view.lo(weightAt) : view.u64(weightAt);
  return (
    (fields.weight ? String(weight).padStart(16) : '') +
    (fields.ins_lat ? String(view.hi(weightAt) & 0xffff).padStart(16) : '')
  );
}

/** The hardware fields that are printed after the instruction pointer. */
export function hardwareText(sample: ResolvedSample, fields: Fields, arch: string | undefined): string {
  const { view } = sample;
  const { attr } = view.event;
  let text = '';
  if (fields.iregs) text += registers(view, view.intrRegsAt, view.intrRegsAbi, attr.sampleRegsIntr, arch);
  if (fields.uregs) text += registers(view, view.userRegsAt, view.userRegsAbi, attr.sampleRegsUser, arch);
  if (fields.brstack || fields.brstacksym || fields.brstackoff) text += branches(sample, fields);
  if (fields.phys_addr && view.physAddrAt >= 0) text += hexAt(view, view.physAddrAt).padStart(16);
  if (fields.data_page_size && view.dataPageSizeAt >= 0) text += pageSize(view, view.dataPageSizeAt);
  if (fields.code_page_size && view.codePageSizeAt >= 0) text += pageSize(view, view.codePageSizeAt);
  return text;
}
