// The events of a vendor's tables, as aliases of the PMUs that count them.
import type { Alias, Pmu } from '../pmus';
import { matchesWhole } from './cpu-id';
import { type Entry, scaleAndUnit } from './entries';

/** Maps the fields of a table entry to the PMU terms that they set. */
const TERMS = Object.entries({
  UMask: 'umask',
  CounterMask: 'cmask',
  Invert: 'inv',
  EdgeDetect: 'edge',
  AnyThread: 'any',
  PortMask: 'ch_mask',
  FCMask: 'fc_mask',
  NodeType: 'type',
  RdWrMask: 'rdwrmask',
  EnAllCores: 'enallcores',
  EnAllSlices: 'enallslices',
  SliceId: 'sliceid',
  ThreadMask: 'threadmask',
});
/** The term that takes MSRValue, by the register's address (MSRIndex). */
const REGISTER_TERMS = new Map([
  [0x1a6, 'offcore_rsp'],
  [0x1a7, 'offcore_rsp'],
  [0x3f6, 'ldlat'],
  [0x3f7, 'frontend'],
]);
/** Units whose PMUs are not simply named after them. */
const PMU_OF_UNIT = new Map([
  ['cbo', 'cbox'],
  ['sbo', 'sbox'],
  ['hac_cbo', 'hac_cbox'],
  ['imc_dclk', 'imc'],
  ['qpi ll', 'qpi'],
  ['upi ll', 'upi'],
  ['imph-u', 'arb'],
  ['l3pmc', 'amd_l3'],
  ['dfpmc', 'amd_df'],
  ['umcpmc', 'amd_umc'],
]);
/** Intel's tables give fixed-counter events pseudo codes. The kernel expects the general-purpose codes instead. */
const FIXED_COUNTERS = new Map([
  ['inst_retired.any', 'event=0xc0'],
  ['inst_retired.any_p', 'event=0xc0'],
  ['cpu_clk_unhalted.thread', 'event=0x3c'],
  ['cpu_clk_unhalted.core', 'event=0x3c'],
  ['cpu_clk_unhalted.thread_any', 'event=0x3c,any=1'],
  ['cpu_clk_unhalted.ref', 'event=0,umask=3'],
]);

/** A field may list several codes, any of which will do. */
const firstOf = (list: string | undefined): string => (list?.split(',', 1)[0] ?? '0').trim().toLowerCase();

function selectorOf({ ConfigCode, EventidCode, EventCode, ExtSel = '0' }: Entry): string {
  if (ConfigCode) return `config=${ConfigCode}`;
  if (EventidCode) return `eventid=${EventidCode}`;
  return `event=0x${(Number(firstOf(EventCode)) + 256 * Number(ExtSel)).toString(16)}`;
}

function termsOf(entry: Entry): string {
  const terms = [selectorOf(entry)];
  for (const [field, term] of TERMS) {
    let value = firstOf(entry[field]);
    // Intel repeats both masks in the upper bits of UMask, for which the kernel's format has no room.
    if (field === 'UMask' && entry.Unit === 'IIO' && Number(entry.FCMask))
      value = `0x${(Number(value) % 256).toString(16)}`;
    if (Number(value) !== 0) terms.push(`${term}=${value}`);
  }
  const register = REGISTER_TERMS.get(Number(firstOf(entry.MSRIndex)));
  if (register) terms.push(`${register}=${firstOf(entry.MSRValue)}`);
  if (entry.Filter?.includes('=')) terms.push(entry.Filter);
  return terms.join(',');
}

export function aliasOf(entry: Entry): Alias {
  const name = String(entry.EventName).toLowerCase();
  const { scale = 1, unit = '' } = scaleAndUnit(entry.ScaleUnit ?? '') ?? {};
  const period = Number(entry.SampleAfterValue);
  return {
    ...{ name, scale, unit, terms: FIXED_COUNTERS.get(name) ?? termsOf(entry) },
    perPackage: entry.PerPkg === '1',
    snapshot: false,
    period: Number.isSafeInteger(period) && period > 0 ? BigInt(period) : undefined,
  };
}

/**
 * Whether a PMU belongs to a table's unit. "iMC" matches uncore_imc_0 and the like, "cbox_0" only that instance, and
 * "hisi_sccl,ddrc" matches hisi_sccl1_ddrc2.
 */
function isOfUnit(pmu: string, unit: string): boolean {
  const name = pmu.replace(/^uncore_/, '');
  const family = PMU_OF_UNIT.get(unit) ?? unit.replace(/^uncore_/, '');
  if (family.includes(',')) return name.replace(/\d+_/, ',').replace(/(_?\d+)+$/, '') === family;
  // Some Arm PMUs are numbered by their address.
  const suffix = /\d$/.test(family) ? /^(_\d+)?$/ : /^(_?\d+|_[\da-f]{3,})?$/;
  return name.startsWith(family) && suffix.test(name.slice(family.length));
}

/** An entry without a `Unit` belongs to the core PMU. `Compat` limits it to some versions of the PMU. */
export function belongsTo(pmu: Pmu, { Unit: unit, Compat: versions }: Entry): boolean {
  if (!(unit ? isOfUnit(pmu.name, unit.toLowerCase()) : pmu.isCore())) return false;
  return versions === undefined || matchesWhole(versions, pmu.identifier() ?? '');
}
