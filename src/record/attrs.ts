// Builds the attr with which a parsed event is sampled.
import { invalidArgument } from '../base/errors';
import { type EventGroup, type EventSpec, isTracing } from '../events/spec';
import { samplerOf } from '../events/topdown';
import { type EventAttr, EventType, ReadFormat, SampleType } from '../system/attr';
import { kernelKnows } from '../system/permissions';
import type { SampleField } from './options';
import { copyThatFits, type Plan } from './plan';
import type { SampledTasks } from './target';
import { type CallGraph, checkStackSize, parseBranchFilter, parseCallGraph, registerMask } from './vocabulary';

const FIELD_BITS: Record<SampleField, number> = {
  time: SampleType.time,
  period: SampleType.period,
  cpu: SampleType.cpu,
  identifier: SampleType.identifier,
  address: SampleType.addr | SampleType.dataSrc,
  physicalAddress: SampleType.physAddr,
  dataPageSize: SampleType.dataPageSize,
  codePageSize: SampleType.codePageSize,
  weight: SampleType.weight,
  transaction: SampleType.transaction,
  raw: SampleType.raw | SampleType.time | SampleType.cpu,
  cgroup: SampleType.cgroup,
};

/**
 * Bytes of stack copied only to name JavaScript: enough for the innermost frame, or for about as many as the kernel's
 * chain holds.
 */
const BORROWED_STACK = { flat: 1024, fp: 16_384 };

const LBR_CALL_STACK = 'u,stack,no_cycles,no_flags';

/** What the attrs of one recording have in common. */
export interface AttrContext {
  plan: Plan;
  target: SampledTasks;
  /** Records must say which event they belong to. */
  severalEvents: boolean;
  /** A ring wakes its reader when it holds this many bytes. */
  watermark: number;
}

let kernelSupport: Record<'lostCount' | 'weightStruct' | 'branchIndex' | 'kernelSymbols', boolean> | undefined;

/** These came with Linux 6.0, 5.12, 5.7 and 5.1, in this order. */
function supported(): NonNullable<typeof kernelSupport> {
  return (kernelSupport ??= {
    lostCount: kernelKnows({ readFormat: ReadFormat.lost }),
    weightStruct: kernelKnows({ sampleType: BigInt(SampleType.weightStruct) }),
    branchIndex: kernelKnows({
      sampleType: BigInt(SampleType.branchStack),
      branchSampleType: parseBranchFilter('u,any,hw_index'),
    }),
    kernelSymbols: kernelKnows({ ksymbol: true }),
  });
}

export function hasField({ sampleType = 0n }: EventAttr, field: number): boolean {
  return (Number(sampleType) & field) !== 0;
}

/** An event's own terms win over the options. */
export function callGraphFor({ terms, name }: EventSpec, plan: Plan): CallGraph | undefined {
  const chosen = terms.callGraph === undefined ? plan.callGraph : parseCallGraph(terms.callGraph);
  if (!chosen) return undefined;
  // Copying user memory may cause a page fault, which is not allowed in the function tracer.
  if (name === 'ftrace:function' || (chosen.method === 'auto' && !plan.canUnwind())) return parseCallGraph('fp');
  const stackSize = terms.stackSize === undefined ? chosen.stackSize : checkStackSize(terms.stackSize);
  return { method: chosen.method, stackSize, maxStack: terms.maxStack ?? chosen.maxStack };
}

/** What an event's copy of the stack is used for. */
export function stackCopyUse(spec: EventSpec, plan: Plan): 'unwound' | 'kept' | 'borrowed' {
  const method = callGraphFor(spec, plan)?.method;
  if (method === 'auto') return 'unwound';
  return method === 'dwarf' ? 'kept' : 'borrowed';
}

/** The bytes of stack that each sample is to bring. Interpreted and baseline code can be named only with some. */
export function stackCopySize(spec: EventSpec, plan: Plan): number {
  const callGraph = callGraphFor(spec, plan);
  if (callGraph && callGraph.method !== 'fp') return callGraph.stackSize;
  if (spec.borrowedStack) return Math.min(spec.borrowedStack, copyThatFits(plan.options));
  const { callchainPart, privilege } = plan.options;
  const hasUserCode = callGraph
    ? callchainPart !== 'kernel' && spec.name !== 'ftrace:function'
    : !isTracing(spec) && !spec.attr.excludeUser && privilege !== 'kernel';
  const borrows = plan.borrowsStack && hasUserCode && !plan.userRegisters && !spec.uncore;
  return borrows ? Math.min(BORROWED_STACK[callGraph ? 'fp' : 'flat'], copyThatFits(plan.options)) : 0;
}

export const copiesStack = (spec: EventSpec, plan: Plan): boolean =>
  stackCopySize(spec, plan) > 0 && plan.options.callchainPart !== 'kernel';

export function rateFor(spec: EventSpec, plan: Plan): NonNullable<Plan['rate']> {
  const { attr, terms } = spec;
  if (terms.period !== undefined) return { freq: false, samplePeriod: terms.period };
  if (terms.freq !== undefined) return { freq: true, samplePeriod: terms.freq };
  // A vendor's period can mean tens of thousands of samples a second, which is too many to copy stacks for.
  if (spec.usualPeriod && !plan.rate && !copiesStack(spec, plan))
    return { freq: false, samplePeriod: spec.usualPeriod };
  const everyHit = isTracing(spec) || attr.type === EventType.breakpoint;
  return plan.rate ?? { freq: !everyHit, samplePeriod: everyHit ? 1n : plan.defaultFrequency };
}

function fieldsFor(spec: EventSpec, freq: boolean, { plan, target, severalEvents }: AttrContext): number {
  let fields = SampleType.ip | SampleType.tid | SampleType.time;
  if (freq) fields |= SampleType.period;
  if (target.kind === 'cpus') fields |= SampleType.cpu;
  if (spec.attr.type === EventType.tracepoint) fields |= FIELD_BITS.raw | SampleType.period;
  for (const [name, wanted] of Object.entries<boolean | undefined>(plan.options.fields ?? {})) {
    if (!Object.hasOwn(FIELD_BITS, name)) throw invalidArgument(`'${name}' is not a field of a sample`);
    if (wanted) fields |= FIELD_BITS[name as SampleField];
    else if (wanted === false && name in SampleType) fields &= ~SampleType[name as keyof typeof SampleType];
  }
  // On x86 the struct also holds the latencies of the instruction.
  if (fields & SampleType.weight && process.arch === 'x64' && supported().weightStruct)
    fields ^= SampleType.weight | SampleType.weightStruct;
  if (spec.terms.time !== undefined) fields = spec.terms.time ? fields | SampleType.time : fields & ~SampleType.time;
  return severalEvents ? fields | SampleType.identifier : fields;
}

function addCallGraph(attr: EventAttr, spec: EventSpec, plan: Plan): void {
  const callGraph = callGraphFor(spec, plan);
  if (!callGraph) return;
  const { method, stackSize, maxStack } = callGraph;
  const { callchainPart } = plan.options;
  attr.sampleType = (attr.sampleType ?? 0n) | BigInt(SampleType.callchain);
  attr.sampleMaxStack = maxStack;
  attr.excludeCallchainKernel = callchainPart === 'user';
  attr.excludeCallchainUser = callchainPart === 'kernel' || method === 'dwarf' || spec.name === 'ftrace:function';
  if (method === 'lbr') {
    if (attr.branchSampleType) throw invalidArgument('the LBR holds either a call stack or branches, not both');
    attr.branchSampleType = parseBranchFilter(LBR_CALL_STACK + (supported().branchIndex ? ',hw_index' : ''));
  } else if (method !== 'fp' && callchainPart !== 'kernel') {
    if (method === 'auto' && attr.sampleRegsUser) {
      throw invalidArgument('--call-graph auto stores no registers', 'Use fp or dwarf with --user-regs.');
    }
    attr.sampleType |= BigInt(SampleType.stackUser | (method === 'auto' ? SampleType.time : 0));
    attr.sampleRegsUser = registerMask();
    attr.sampleStackUser = stackSize;
  } else if (process.arch === 'arm64' && !attr.excludeCallchainUser) {
    // A function that calls no other leaves its return address in this register, where no frame pointer leads.
    attr.sampleRegsUser = (attr.sampleRegsUser ?? 0n) | registerMask(['lr']);
  }
}

export function samplingAttr(spec: EventSpec, { members }: EventGroup, context: AttrContext): EventAttr {
  const { plan, target } = context;
  const [leader = spec] = members;
  const { branchType, period, freq, inherit } = spec.terms;
  // In leader sampling the other members only count.
  const counts = leader.sampleRead && spec !== samplerOf(members) && (period ?? freq) === undefined;
  const rate = rateFor(spec, plan);
  const attr: EventAttr = {
    ...spec.attr,
    ...(counts ? {} : rate),
    sampleType: BigInt(fieldsFor(spec, rate.freq, context)),
    readFormat: ReadFormat.id | (supported().lostCount ? ReadFormat.lost : 0n),
    sampleIdAll: true,
    inherit: inherit ?? target.inherit,
    disabled: spec === leader,
    enableOnExec: spec === leader && target.kind === 'command' && plan.spans === undefined,
    watermark: true,
    wakeupEvents: context.watermark,
    useClockid: plan.clockid !== undefined,
    clockid: plan.clockid,
    sampleRegsUser: plan.userRegisters,
    branchSampleType: plan.branchSampleType,
  };
  if (branchType !== undefined) attr.branchSampleType = branchType === 'no' ? 0n : parseBranchFilter(branchType);
  if (plan.options.threadCounts) {
    attr.inheritStat = true;
    attr.readFormat = (attr.readFormat ?? 0n) | ReadFormat.timeEnabled | ReadFormat.timeRunning;
  }
  if (plan.options.privilege) {
    attr.excludeKernel = plan.options.privilege === 'user';
    attr.excludeUser = plan.options.privilege === 'kernel';
  }
  addCallGraph(attr, spec, plan);
  if (!counts && !attr.sampleStackUser && stackCopyUse(spec, plan) === 'borrowed' && stackCopySize(spec, plan) > 0) {
    attr.sampleType = (attr.sampleType ?? 0n) | BigInt(SampleType.stackUser);
    attr.sampleRegsUser = registerMask();
    attr.sampleStackUser = stackCopySize(spec, plan);
  }

  let fields = (attr.sampleRegsUser ? SampleType.regsUser : 0) | (attr.branchSampleType ? SampleType.branchStack : 0);
  if (leader.sampleRead || spec.sampleRead) {
    fields |= SampleType.read;
    if (members.length > 1) attr.readFormat = (attr.readFormat ?? 0n) | ReadFormat.group;
  }
  // Readers take the difference of successive counts, which means nothing if several tasks share them.
  if (members.some(({ sampleRead }) => sampleRead)) attr.inherit = false;
  return { ...attr, sampleType: (attr.sampleType ?? 0n) | BigInt(fields) };
}

/** perf finds the unwind tables of a binary through its other mappings. */
export function wantsDataMaps({ options, callGraph, tracer }: Plan): boolean {
  return Boolean(options.fields?.address) || tracer?.wantsDataMaps === true || callGraph?.method === 'dwarf';
}

/** Makes an event also report tasks and mappings. Only one event of a recording needs to. */
export function withTracking(attr: EventAttr, plan: Plan): EventAttr {
  const { options, buildIds } = plan;
  return {
    ...attr,
    mmap: true,
    mmap2: true,
    mmapData: wantsDataMaps(plan),
    comm: true,
    commExec: true,
    task: true,
    ksymbol: supported().kernelSymbols,
    buildId: buildIds === 'mmap',
    cgroup: options.fields?.cgroup,
    contextSwitch: Boolean(options.switchEvents) || options.offCpu,
  };
}

/** The attr of an event that takes no samples, and goes on tracking while the others are disabled. */
export function trackerAttr(attr: EventAttr, { target }: AttrContext): EventAttr {
  const kept = SampleType.ip | SampleType.tid | SampleType.time | SampleType.cpu | SampleType.identifier;
  const { type, config, readFormat, inherit, watermark, wakeupEvents, useClockid, clockid } = attr;
  return {
    ...{ type, config, readFormat, inherit, watermark, wakeupEvents, useClockid, clockid },
    sampleType: (attr.sampleType ?? 0n) & BigInt(kept),
    samplePeriod: 1n,
    sampleIdAll: true,
    disabled: true,
    enableOnExec: target.kind === 'command',
    excludeKernel: true,
    excludeHv: true,
  };
}

/** What samples hold once their copy of the stack has been used and left out. */
export function withoutStackCopy(attr: EventAttr): EventAttr {
  const sampleType = (attr.sampleType ?? 0n) & ~BigInt(SampleType.regsUser | SampleType.stackUser);
  return { ...attr, sampleType, sampleRegsUser: 0n, sampleStackUser: 0 };
}
