// One event for all kinds of core, unless the user names a PMU.
import { wholeEvents } from '../perfdata/core-kinds';
import { type ProfileEvent, ProfileModel } from './model';
import { SampleTable } from './sample-table';

const asRecorded = new WeakMap<ProfileModel, ProfileModel>();

export function withoutModifiers(eventName: string): string {
  return eventName.replace(/(?<=\/)[ukhpPGHSDIWeb]+$|:[ukhpPGHSDIWeb]+(?=\/?$)/, '');
}

export function findEvent<Event extends { name: string }>(events: readonly Event[], wanted: string): Event | undefined {
  return events.find(({ name }) => name === wanted) ?? events.find(({ name }) => withoutModifiers(name) === wanted);
}

/** It shares all but its events with `model`, which must have stopped growing. */
export function withKindsMerged(model: ProfileModel): ProfileModel {
  const whole = wholeEvents(model);
  if (!whole) return model;
  const idOfPart = new Int32Array(model.events.length);
  const events = whole.events.map(({ name, parts }, id): ProfileEvent => {
    const own = parts.map((part) => model.events[part] as ProfileEvent);
    const sum = (field: 'samples' | 'period'): number => own.reduce((all, event) => all + event[field], 0);
    for (const part of parts) idOfPart[part] = id;
    const hasStacks = own.some((event) => event.hasStacks);
    return { ...(own[0] as ProfileEvent), id, name, parts, hasStacks, samples: sum('samples'), period: sum('period') };
  });
  const samples = Object.assign(new SampleTable(true), model.samples, {
    event: model.samples.event.map((part) => idOfPart[part] ?? 0),
  });
  const features = { ...model.features, ...whole.features };
  const merged = Object.assign(new ProfileModel(features, model.contents), model, { features, events, samples });
  asRecorded.set(merged, model);
  return merged;
}

/** With an event for each kind of core. */
export const withKindsApart = (model: ProfileModel): ProfileModel => asRecorded.get(model) ?? model;

/** The model in which to look for an event: `cycles` is all kinds of core, and `cpu_atom/cycles/` is one. */
export function modelFor(model: ProfileModel, event: string | undefined): ProfileModel {
  const apart = withKindsApart(model);
  return event !== undefined && !findEvent(model.events, event) && findEvent(apart.events, event) ? apart : model;
}
