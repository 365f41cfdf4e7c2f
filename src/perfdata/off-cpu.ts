/**
 * The name of the event that `record --off-cpu` adds. It takes a sample, with the stack, each time a thread leaves a
 * CPU. The wait lasts from that sample's time to the thread's next SWITCH or SWITCH_CPU_WIDE record without
 * `Misc.switchOut`. The switch-out record in between has `Misc.switchOutPreempt` if the thread could have run on.
 */
export const OFF_CPU_EVENT = 'off-cpu';
