// Adds and removes events.
import { PerfError, throwIfAborted } from '../base/errors';
import { matchesGlob } from '../base/glob';
import { ElfFile } from '../symbols/elf-file';
import { kernelBuildId } from '../system/build-id';
import { Errno } from '../system/errno';
import { findTracefs, openTracefs, type Tracefs } from '../system/tracefs';
import { describeEvent, type EventName, eventText, isPlainPath, type PlannedEvent } from './definition';
import { removalLine, withFreeNames } from './definition';
import { EventFile, type RegisteredEvent } from './event-file';
import type { Plan } from './plan';
import { parseRule } from './syntax/filter';
import type { AddedProbes, AddProbesOptions, ProbeEvent } from './types';

/** Replaces the usual hint for a denial: opening tracefs to a group would allow reading, but not changing probes. */
function openTracefsTo(change: 'add' | 'delete'): Tracefs {
  const found = findTracefs();
  if (!(found instanceof PerfError)) return found;
  if (found.code !== 'ERR_TRACEFS_DENIED') throw found;
  const details = { hint: 'Run as root.', errno: found.errno, cause: found };
  throw new PerfError(found.code, `cannot ${change} probes: ${found.message}`, details);
}

/** Removes every event that it can, then throws the first failure. An event that is already gone is not a failure. */
async function removeAll(events: readonly (EventName & { file: EventFile })[]): Promise<void> {
  let failure: PerfError | undefined;
  for (const event of events) {
    try {
      await event.file.write(removalLine(event), event);
    } catch (error) {
      if (!(error instanceof PerfError)) throw error;
      if (error.errno !== Errno.ENOENT) failure ??= error;
    }
  }
  if (failure) throw failure;
}

/** Refuses a name that exists, or with `force` numbers it. Otherwise the kernel would merge the two probes. */
function finalNames(
  tracefs: Tracefs,
  planned: PlannedEvent[],
  force: boolean | undefined,
  gone: string[],
): PlannedEvent[] {
  const exists = (event: EventName): boolean =>
    !gone.includes(eventText(event)) && tracefs.id(event.group, event.name) !== undefined;
  const events = withFreeNames(planned, force ? exists : undefined);
  const taken = events.find(exists);
  if (!taken) return events;
  throw new PerfError('ERR_PROBE_EXISTS', `there is an event ${eventText(taken)} already`, {
    hint: 'Delete it with -d, name the new one as in NAME=FUNC, or let -f number it.',
  });
}

/** Opens the file that the plan was made from, if it is still there and this machine can run it. */
function openPlanned({ events, buildId, isForeign }: Plan): ElfFile | undefined {
  const path = events[0]?.executable;
  if (path === undefined) {
    if (!isForeign && (buildId === undefined || buildId === kernelBuildId())) return undefined;
    throw new PerfError('ERR_WRONG_FILE', 'that vmlinux is not the running kernel', { hint: 'Only -D works with it.' });
  }
  if (isForeign)
    throw new PerfError('ERR_WRONG_FILE', `${path} is for another architecture`, { hint: 'Only -D works with it.' });
  const elf = ElfFile.find([path], (found) => found.buildId === buildId);
  if (!elf) throw new PerfError('ERR_WRONG_FILE', `${path} has changed while its probes were worked out`);
  return elf;
}

/** Adds all of the events or none. A dry run treats the events in `gone` as already deleted. */
export async function install(
  plan: Plan,
  { force, dryRun, signal }: AddProbesOptions,
  gone: string[] = [],
): Promise<AddedProbes> {
  const tracefs = openTracefsTo('add');
  const file = new EventFile(tracefs, plan.events[0]?.executable === undefined ? 'kprobe' : 'uprobe');
  file.checkPresent();
  const planned = finalNames(tracefs, plan.events, force, gone);
  const added: (EventName & { file: EventFile })[] = [];
  const remove = async (): Promise<void> => {
    await removeAll(added);
    added.length = 0;
  };
  const elf = openPlanned(plan)?.file;
  try {
    const path = elf && (isPlainPath(elf.path) ? elf.path : `/proc/self/fd/${elf.fd}`);
    const events = planned.map((event): ProbeEvent => describeEvent(event, path));
    for (const [at, event] of dryRun ? [] : planned.entries()) {
      for (const [place, line] of events[at]?.definitions.entries() ?? []) {
        throwIfAborted(signal, 'adding probes');
        await file.write(line, event);
        if (place === 0) added.push({ ...event, file });
      }
    }
    return { events, remove, [Symbol.asyncDispose]: remove };
  } catch (error) {
    await remove();
    throw error;
  } finally {
    elf?.close();
  }
}

/** The kernel's probes that match the filter. A glob without a colon matches the name without its group. */
export function registeredEvents(filter = '*', open = openTracefs): (RegisteredEvent & { file: EventFile })[] {
  const rule = parseRule(filter);
  const tracefs = open();
  return (['kprobe', 'uprobe'] as const)
    .map((kind) => new EventFile(tracefs, kind))
    .flatMap((file) => file.events().map((event) => ({ ...event, file })))
    .filter((event) => rule((glob) => matchesGlob(glob, glob.includes(':') ? eventText(event) : event.name)));
}

/** Removes the matching events and calls `onRemoved` for each. If one is in use, it throws after the rest. */
export async function uninstall(
  filter: string,
  dryRun = false,
  onRemoved?: (event: string) => void,
): Promise<string[]> {
  const events = registeredEvents(filter, () => openTracefsTo('delete'));
  try {
    if (!dryRun) await removeAll(events);
  } finally {
    const left = new Set(dryRun ? [] : registeredEvents(filter).map(eventText));
    for (const event of events.map(eventText)) if (!left.has(event)) onRemoved?.(event);
  }
  return events.map(eventText);
}
