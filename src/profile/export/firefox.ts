// The Firefox Profiler's "processed" format, which unlike Gecko's own has weights. The profiler upgrades old versions.
import { CATEGORIES, type Category, categoryOf, isJavaScript } from '../category';
import { Interner } from '../columns';
import type { ProfileEvent, ProfileFunction, ProfileModel } from '../model';
import { jsonChunks, LazyArray, LazyList } from './json-chunks';
import {
  type EventChoice,
  functionTree,
  markedName,
  rowsByThread,
  sampledEvent,
  type ThreadRows,
  wallClockStart,
} from './selection';

const VERSIONS = { version: 27, preprocessedProfileVersion: 47 };
const NS_PER_MS = 1e6;
/** From the profiler's fixed palette. It takes the grey one for its default. */
const COLORS: Record<Category, string> = {
  own: 'green',
  dependency: 'blue',
  node: 'purple',
  native: 'yellow',
  kernel: 'orange',
  unknown: 'grey',
};
const ORDER = Object.keys(COLORS) as Category[];

/** A table is a column for each field, and a length. */
function table<Item>(items: readonly Item[], columns: Record<string, (item: Item) => unknown>): object {
  const filled = Object.entries(columns).map(([name, cell]) => [name, LazyArray.of(items, cell)] as const);
  return { length: items.length, ...Object.fromEntries(filled) };
}

const nothing = (): null => null;
const emptyTable = (...columns: string[]): object =>
  table([], Object.fromEntries(columns.map((name) => [name, nothing])));
const categoryIndex = (fn: ProfileFunction): number => ORDER.indexOf(categoryOf(fn));

function threadOf(model: ProfileModel, event: ProfileEvent, { thread, rows }: ThreadRows): object {
  const { samples } = model;
  const { tree, nodes } = functionTree(model, rows);
  const stacks = Array.from({ length: tree.size - 1 }, (_, index) => index + 1);
  const functionAt = (node: number) => model.functions[tree.frame[node] ?? 0] as ProfileFunction;
  const functions = [...new Set(stacks.map(functionAt))];
  const indexOf = new Map(functions.map((fn, index) => [fn, index]));
  const strings = new Interner<string, string>();
  const text = (value: string | undefined) => (value === undefined ? null : strings.id(value, () => value));
  for (const fn of functions) [markedName(fn), fn.file].forEach(text);
  const isTime = event.unit === 'nanoseconds';
  const main = model.threads.findLast(({ tid }) => tid === thread.pid);
  return {
    ...{ name: thread.comm, processName: (main ?? thread).comm, pid: String(thread.pid), tid: thread.tid },
    ...{ isMainThread: thread.pid === thread.tid, processType: 'default', pausedRanges: [] },
    ...{ processStartupTime: 0, processShutdownTime: null, registerTime: 0, unregisterTime: null },
    samples: {
      ...table([...rows.entries()], {
        stack: ([index]) => (nodes[index] ?? 0) - 1,
        time: ([, row]) => ((samples.time[row] ?? 0) - model.startTime) / NS_PER_MS,
        weight: ([, row]) => (samples.period[row] ?? 0) / (isTime ? NS_PER_MS : 1),
      }),
      weightType: isTime ? 'tracing-ms' : 'samples',
    },
    stackTable: table(stacks, {
      frame: (node) => indexOf.get(functionAt(node)),
      prefix: (node) => (tree.parent[node] ? tree.parent[node] - 1 : null),
      category: (node) => categoryIndex(functionAt(node)),
      subcategory: () => 0,
    }),
    frameTable: table(functions, {
      ...{ func: (fn) => indexOf.get(fn), category: categoryIndex, subcategory: () => 0 },
      ...{ address: () => -1, inlineDepth: () => 0, innerWindowID: () => 0 },
      ...{ nativeSymbol: nothing, implementation: nothing, line: nothing, column: nothing },
    }),
    funcTable: table(functions, {
      name: (fn) => text(markedName(fn)),
      isJS: isJavaScript,
      relevantForJS: () => false,
      resource: () => -1,
      fileName: ({ file }) => text(file),
      lineNumber: ({ line }) => line ?? null,
      columnNumber: ({ column }) => column ?? null,
    }),
    markers: emptyTable('data', 'name', 'startTime', 'endTime', 'phase', 'category'),
    resourceTable: emptyTable('lib', 'name', 'host', 'type'),
    nativeSymbols: emptyTable('libIndex', 'address', 'name', 'functionSize'),
    stringArray: LazyArray.of(strings.list),
  };
}

function* threadsOf(model: ProfileModel, event: ProfileEvent): Generator<object> {
  for (const rows of rowsByThread(model, event)) yield threadOf(model, event, rows);
}

export function firefox(model: ProfileModel, options: EventChoice): Iterable<string> {
  const event = sampledEvent(model, options.event);
  const notes = model.warnings.map(({ message }) => ({ label: 'Warning', format: 'string', value: message }));
  const isClock = event.unit === 'nanoseconds' && !event.offCpu;
  return jsonChunks({
    meta: {
      ...VERSIONS,
      product: `perf-node: ${event.name}`,
      interval: isClock ? event.period / event.samples / NS_PER_MS : 1,
      startTime: Number(wallClockStart(model) ?? 0) / NS_PER_MS,
      processType: 0,
      stackwalk: 1,
      // Otherwise the profiler asks Mozilla's servers for names and sources.
      symbolicated: true,
      sourceCodeIsNotOnSearchfox: true,
      categories: ORDER.map((key) => ({ name: CATEGORIES[key], color: COLORS[key], subcategories: ['Other'] })),
      markerSchema: [],
      extra: notes.length > 0 ? [{ label: 'Quality', entries: notes }] : [],
    },
    libs: [],
    threads: new LazyList(threadsOf(model, event)),
  });
}
