// The events of a vendor's tables, as aliases of the PMUs that count them.
import { groupBy } from '../../base/group-by';
import type { Alias, MoreAliases, Pmu } from '../../events/pmus';

/** One object of a table, with its numbers as text. */
export type Entry = Partial<Record<string, string>>;

/** The fields that are a PMU's terms under another name. */
const TERMS = {
  UMask: 'umask',
  CounterMask: 'cmask',
  Invert: 'inv',
  EdgeDetect: 'edge',
  AnyThread: 'any',
  PortMask: 'ch_mask',
  FCMask: 'fc_mask',
};
/** By the address of the register that MSRValue is for. */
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
  ['qpi ll', 'qpi'],
  ['upi ll', 'upi'],
  ['imph-u', 'arb'],
  ['l3pmc', 'amd_l3'],
  ['dfpmc', 'amd_df'],
]);
/** Intel's tables give these fixed counters made-up codes, and the kernel knows them by their general ones. */
const FIXED_COUNTERS = new Map([
  ['inst_retired.any', 'event=0xc0'],
  ['cpu_clk_unhalted.thread', 'event=0x3c'],
  ['cpu_clk_unhalted.core', 'event=0x3c'],
  ['cpu_clk_unhalted.thread_any', 'event=0x3c,any=1'],
  ['cpu_clk_unhalted.ref', 'event=0,umask=3'],
]);

/** Reads a ScaleUnit such as "100%" or "6.1e-5MiB". */
export function scaleAndUnit(text: string): { scale: number; unit: string } | undefined {
  const [, number, unit = ''] = /^\s*([\d.]+(?:e[-+]?\d+)?)(.*)$/is.exec(text) ?? [];
  return Number(number) > 0 ? { scale: Number(number), unit: unit.trim() } : undefined;
}

/** A field may list several codes, any of which will do. */
const firstOf = (list: string | undefined): string => (list?.split(',', 1)[0] ?? '0').trim().toLowerCase();

function termsOf(entry: Entry): string {
  const code = Number(firstOf(entry.EventCode)) + 256 * Number(entry.ExtSel ?? 0);
  const terms = [entry.ConfigCode ? `config=${entry.ConfigCode}` : `event=${code}`];
  for (const [field, term] of Object.entries(TERMS)) {
    const value = firstOf(entry[field]);
    if (Number(value) !== 0) terms.push(`${term}=${value}`);
  }
  const register = REGISTER_TERMS.get(Number(firstOf(entry.MSRIndex)));
  if (register) terms.push(`${register}=${firstOf(entry.MSRValue)}`);
  if (entry.Filter?.includes('=')) terms.push(entry.Filter);
  return terms.join(',');
}

function aliasOf(entry: Entry): [string, Alias] {
  const name = String(entry.EventName).toLowerCase();
  const { scale = 1, unit = '' } = scaleAndUnit(entry.ScaleUnit ?? '') ?? {};
  const terms = FIXED_COUNTERS.get(name) ?? termsOf(entry);
  return [name, { name, terms, scale, unit, perPackage: entry.PerPkg === '1', snapshot: false }];
}

/** No unit means the core. "iMC" means uncore_imc_0 and its like, and "hisi_sccl,ddrc" means hisi_sccl1_ddrc2. */
function isOfUnit(pmu: Pmu, unit: string): boolean {
  if (unit === '') return pmu.isCore();
  const bare = (name: string): string => name.replace(/^uncore_/, '').replace(/_?\d+(?=_|$)/g, '');
  return bare(pmu.name) === bare((PMU_OF_UNIT.get(unit) ?? unit).replaceAll(',', '_'));
}

export function tableAliases(entries: readonly Entry[]): MoreAliases {
  const byUnit = groupBy(
    entries.filter(({ EventName }) => EventName),
    ({ Unit = '' }) => Unit.toLowerCase(),
  );
  const known = new Map<string, Map<string, Alias>>();
  return (pmu) => {
    const aliases =
      known.get(pmu.name) ??
      new Map([...byUnit].flatMap(([unit, events]) => (isOfUnit(pmu, unit) ? events.map(aliasOf) : [])));
    known.set(pmu.name, aliases);
    return aliases;
  };
}
