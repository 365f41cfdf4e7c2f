// Event names that libpfm4 4.13 encodes differently from the vendor's table, and so would count the wrong event.
import type { Pfm } from '../native/pfm';

/**
 * Keyed by libpfm4's processor names. Each entry is NAME=CODE, with the wrong umask and event code that libpfm4 gives,
 * so a fixed libpfm4 no longer matches.
 */
const FAULTS: Record<string, string> = {
  spr: `topdown.backend_bound_slots=200 topdown.bad_spec_slots=400 topdown.br_mispredict_slots=800
    topdown.memory_bound_slots=1000 cpu_clk_unhalted.thread=200 inst_retired.any=1c0 exe.amx_busy=2b7
    mem_trans_retired.store_sample=3cd arith.idiv_active=8b0 arith.int_divider_active=8b0
    int_misc.unknown_branch_cycles=7ad uops_retired.ms=8c2`,
  'icl icx': 'topdown.backend_bound_slots=200 mem_load_misc_retired.uc=4c4',
  'skl skx clx': 'uops_retired.stall_cycles=1c2',
  'hsw hsw_ep bdw bdw_ep': `l2_rqsts.code_rd_hit=4424 l2_rqsts.demand_data_rd_hit=4124 l2_rqsts.rfo_hit=4224
    l2_rqsts.l2_pf_hit=d824 l2_rqsts.l2_pf_miss=3824`,
  'ivb ivb_ep': `move_elimination.int_eliminated=458 move_elimination.int_not_eliminated=158
    mem_load_uops_llc_miss_retired.local_dram=1d3`,
  'glm slm tmt':
    'cpu_clk_unhalted.core=200 cpu_clk_unhalted.core_p=0 cpu_clk_unhalted.ref=100 cpu_clk_unhalted.ref=13c',
  'nhm nhm_ex': 'macro_insts.fusions_decoded=1d0',
  atom: `l1d_cache.ld=2140 l1d_cache.st=2240 prefetch.prefetchnta=807 prefetch.prefetcht0=107 prefetch.sw_l2=607
    bus_lock_clocks.all_agents=6063 bus_request_outstanding.all_agents=6060 bus_trans_any.self=7070
    bus_trans_brd.all_agents=6065 bus_trans_burst.self=706e bus_trans_def.self=706d bus_trans_ifetch.all_agents=6068
    bus_trans_inval.self=7069 bus_trans_io.self=706c bus_trans_mem.self=706f bus_trans_p.all_agents=606b
    bus_trans_pwr.self=706a bus_trans_rfo.self=7066 bus_trans_wb.self=7067 snoop_stall_drv.self=707e hw_int_rcv=1c8
    bogus_br=e4 br_inst_retired.mispred=ac4 cycles_div_busy=14 uops_retired.stalled_cycles=10c2 uops_retired.stalls=10c2`,
};

/** `text` is in perf's syntax or libpfm4's. */
export function isMisencoded(text: string, config: bigint, pfm: Pfm): boolean {
  const name = text.toLowerCase().replace(/^.*::/, '').split(/[.:]/, 2).join('.');
  const fault = `${name}=${(config & 0xffffn).toString(16)}`;
  const models = Object.entries(FAULTS).flatMap(([names, faults]) =>
    faults.includes(fault) && faults.split(/\s+/).includes(fault) ? names.split(' ') : [],
  );
  return models.some((model) => pfm.encode(`${model}::${name}`).status === 0);
}
