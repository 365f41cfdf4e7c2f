import type { ProfileModel } from '../model';
import { jsonChunks, LazyArray, LazyList } from './json-chunks';
import { type EventChoice, markedName, rowsByThread, sampledEvent, threadTitle } from './selection';

/** A sampled profile for each thread, in time order. */
export function speedscope(model: ProfileModel, options: EventChoice): Iterable<string> {
  const { samples, stacks } = model;
  const event = sampledEvent(model, options.event);
  const functionsOf = (row: number): number[] =>
    stacks
      .framesOf(samples.stack[row] ?? 0)
      .map((id) => model.frame(id).fn.id)
      .reverse();
  const profiles = rowsByThread(model, event).map(({ thread, rows, period }) => ({
    type: 'sampled',
    name: threadTitle(thread),
    unit: event.unit === 'nanoseconds' ? 'nanoseconds' : 'none',
    startValue: 0,
    endValue: period,
    samples: LazyArray.of(rows, functionsOf),
    weights: LazyArray.of(rows, (row) => samples.period[row]),
  }));
  const frames = LazyArray.of(model.functions, ({ name, inlined, file, binary, line, column }) => ({
    name: markedName({ name, inlined }),
    file: file ?? binary?.path,
    line,
    col: column,
  }));
  return jsonChunks({
    $schema: 'https://www.speedscope.app/file-format-schema.json',
    exporter: 'perf-node',
    name: event.name,
    activeProfileIndex: 0,
    shared: { frames },
    profiles: new LazyList(profiles),
  });
}
