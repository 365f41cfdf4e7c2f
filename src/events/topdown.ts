// From Ice Lake on, one register holds the top-down metrics, each a share of the pipeline's slots. The kernel reads a
// share only in a group that `slots` leads, and neither can sample. It recognises them by code, not by name.
import { EventType } from '../system/attr';
import { pmuHasAlias } from './pmus';
import type { EventGroup, EventSpec } from './spec';

const SLOTS = 0x400n;
const [FIRST_SHARE, LAST_SHARE] = [0x8000n, 0x8700n];
/** The event that must lead a group with `mem-loads`, from Sapphire Rapids on. */
const MEM_LOADS_AUX = 0x8203n;

export function topdownRole({ attr: { type, config }, pmu = 'cpu' }: EventSpec): 'slots' | 'share' | undefined {
  const isShare = config >= FIRST_SHARE && config <= LAST_SHARE && (config & 0xffn) === 0n;
  // Other processors use these codes for ordinary events.
  if (type !== EventType.raw || !(isShare || config === SLOTS) || !pmuHasAlias(pmu, 'slots')) return undefined;
  return isShare ? 'share' : 'slots';
}

const isShare = (spec: EventSpec): boolean => topdownRole(spec) === 'share';
const isSlots = (spec: EventSpec): boolean => topdownRole(spec) === 'slots';

export function withSlotsFirst(members: EventSpec[]): EventSpec[] {
  const slots = members.some(isShare) ? members.find(isSlots) : undefined;
  return slots ? [slots, ...members.filter((member) => member !== slots)] : members;
}

/**
 * Groups each ungrouped share under an ungrouped `slots` event. Both must count the same privilege levels, because the
 * leader's levels apply to the share.
 */
export function gatherShares(groups: readonly EventGroup[]): EventGroup[] {
  const loose = groups.filter(({ braced }) => !braced);
  const levelsOf = ({ attr }: EventSpec): string => [!attr.excludeUser, !attr.excludeKernel].join();
  return groups.filter(({ braced, members: [spec] }) => {
    if (braced || !spec || !isShare(spec)) return true;
    const home = loose.find(({ members: [first] }) => first && isSlots(first) && levelsOf(first) === levelsOf(spec));
    if (!home) return true;
    home.members.push(spec);
    home.braced = true;
    return false;
  });
}

/** The member that samples in a group with the S modifier: the leader, unless that is `slots` or `mem-loads-aux`. */
export function samplerOf([leader, ...others]: readonly EventSpec[]): EventSpec | undefined {
  if (!leader) return undefined;
  const { attr, pmu = 'cpu' } = leader;
  const isAuxiliary = attr.type === EventType.raw && attr.config === MEM_LOADS_AUX && pmuHasAlias(pmu, 'mem-loads-aux');
  return (isAuxiliary || isSlots(leader) ? others.find((member) => !isShare(member)) : undefined) ?? leader;
}

/** Splits a weak group that does not fit. The shares stay with `slots`, and the sampling member with the leader. */
export function weakParts<Member>(members: readonly Member[], specOf: (member: Member) => EventSpec): Member[][] {
  const [leader, ...others] = members;
  if (leader === undefined) return [];
  const sampler = specOf(leader).sampleRead ? samplerOf(members.map(specOf)) : undefined;
  const stays = (spec: EventSpec): boolean => spec === sampler || (isSlots(specOf(leader)) && isShare(spec));
  const kept = others.filter((member) => stays(specOf(member)));
  return [[leader, ...kept], ...others.filter((member) => !kept.includes(member)).map((member) => [member])];
}
