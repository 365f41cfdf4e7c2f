import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { jsonText } from '../../base/json-text';
import { packageFile } from '../../base/package-files';
import { printable } from '../../base/printable';
import { checkStallMs } from '../../stalls/limit';
import { notesOf } from '../../stalls/notes';
import { Attribution } from '../attribution';
import { counterpart, nothingToCompare } from '../diff/comparison';
import { weightyWarnings } from '../doubts';
import { modelFor } from '../core-kinds';
import { type EventChoice, sampledEvent, wallClockStart } from '../export/selection';
import type { ProfileEvent, ProfileModel } from '../model';
import { ROOT, type StackTable } from '../stack-table';
import { recordedSpan } from '../stalls';
import { columnsOf, type PageFacts } from './data';
import { pageLines, pageStalls } from './details';
import { MergedStacks, type PageSource } from './merged-stacks';

/** `event` is the one that the page opens with. It holds the others too. */
export interface FlameGraphOptions extends EventChoice {
  /** The heading of the page. Default: the name of the recording. */
  title?: string;
  /** The length from which a stretch without polling is marked as a stall. Default: 100. */
  stallMs?: number;
  /** Put the text of hot lines into the page, if the profile was loaded with `sourceLines`. Default: true. */
  source?: boolean;
}

export interface NamedModel {
  name: string;
  model: ProfileModel;
}

/** The marker that the data replaces in the template, which the build makes from page/. */
const SLOT = '<!--data-->';
/** Higher levels take several times as long, and save only a tenth of the size. */
const COMPRESSION_LEVEL = 3;
const LAST_SLOT = 0xffff;
const NO_STACKS = 'there are no call graphs, so each function stands alone (record with --call-graph auto)';

function about(model: ProfileModel): string[] {
  const { hostname, osRelease } = model.features;
  const start = wallClockStart(model);
  const date = new Date(Number(start) / 1e6).toJSON() as string | null;
  const [startTime, endTime] = recordedSpan(model);
  const seconds = (endTime - startTime) / 1e9;
  const facts = [
    seconds > 0 && `${seconds.toFixed(2)} s`,
    hostname,
    osRelease && `Linux ${osRelease}`,
    date && `${date.slice(0, 16).replace('T', ' ')} UTC`,
  ];
  return facts.flatMap((fact) => (fact ? printable(fact) : []));
}

function eventsToShow(model: ProfileModel, baseline: ProfileModel | undefined): ProfileEvent[] {
  const events = model.events.filter((event) => event.samples > 0 && (!baseline || counterpart(event, baseline)));
  if (baseline && events.length === 0) throw nothingToCompare([baseline, model]);
  return events;
}

function quality({ name, model }: NamedModel): PageFacts['recordings'][number] {
  const warnings = [...weightyWarnings(model), ...notesOf(model.loopNotes, 'problem')].map(({ message }) => message);
  if (!model.events.some(({ hasStacks }) => hasStacks)) warnings.push(NO_STACKS);
  return { name: printable(name), quality: model.quality, warnings: warnings.map(printable) };
}

/** The place of each node in a depth-first walk. The page relies on that order. */
function depthFirstPlaces({ size, parent }: StackTable): Int32Array {
  const extent = new Int32Array(size).fill(1);
  for (let node = size - 1; node > ROOT; node--) {
    const above = parent[node] ?? ROOT;
    extent[above] = (extent[above] ?? 0) + (extent[node] ?? 0);
  }
  const place = new Int32Array(size);
  const used = new Int32Array(size);
  for (let node = 1; node < size; node++) {
    const above = parent[node] ?? ROOT;
    place[node] = (place[above] ?? 0) + 1 + (used[above] ?? 0);
    used[above] = (used[above] ?? 0) + (extent[node] ?? 0);
  }
  return place;
}

function packedColumns(facts: PageFacts, { tree, rows, times }: MergedStacks, startTime: number): string {
  const { buffer, columns } = columnsOf(facts);
  const places = depthFirstPlaces(tree);
  const { rowCount } = facts;
  // Pack each row and its node into one number, because a numeric sort is much faster than one with a comparator.
  const keys = new Float64Array(rowCount).map((_, row) => (places[rows.node[row] ?? ROOT] ?? 0) * rowCount + row);
  let previous = ROOT;
  keys.sort().forEach((key, position) => {
    const row = key % rowCount;
    const place = (key - row) / rowCount;
    columns.period[position] = rows.period[row] ?? 0;
    columns.count[position] = rows.count[row] ?? 0;
    columns.group[position] = rows.group[row] ?? 0;
    if (facts.axis) columns.slot[position] = Math.round(((times[row] ?? 0) - startTime) / 1e6 / facts.axis.slotMs);
    columns.step[position] = place - previous;
    previous = place;
  });
  for (let node = 1; node < tree.size; node++) {
    const place = places[node] ?? ROOT;
    columns.fn[place] = tree.frame[node] ?? 0;
    columns.distance[place] = place - (places[tree.parent[node] ?? ROOT] ?? ROOT);
  }
  return gzipSync(buffer, { level: COMPRESSION_LEVEL }).toString('base64');
}

/** One page that needs nothing else. With a baseline, it is coloured by what has changed since. */
export function flameGraphHtml(after: NamedModel, before: NamedModel | undefined, options: FlameGraphOptions) {
  const chosen = (named: NamedModel): NamedModel => ({ ...named, model: modelFor(named.model, options.event) });
  const [current, baseline] = [chosen(after), before && chosen(before)];
  const { model } = current;
  const recordings = baseline ? [baseline, current] : [current];
  const events = eventsToShow(model, baseline?.model);
  const firstEvent = events.indexOf(sampledEvent(model, options.event ?? events[0]?.name));
  if (firstEvent < 0) throw nothingToCompare(recordings.map((recording) => recording.model));
  const stallMs = checkStallMs(options.stallMs);
  const sources = recordings.map(({ model: own }): PageSource => {
    const shown = own === model ? events : events.map((event) => counterpart(event, own));
    return { model: own, attribution: new Attribution(own), events: own.events.map((event) => shown.indexOf(event)) };
  });
  const [source] = sources as [PageSource];
  const [startTime, endTime] = recordedSpan(model);
  const durationMs = (endTime - startTime) / 1e6;
  const hasAxis = !baseline && model.contents.timeline && model.startTime > 0 && durationMs > 0;
  const merged = new MergedStacks(sources, hasAxis);
  const facts: PageFacts = {
    title: printable(options.title ?? recordings.map(({ name }) => name).join(' → ')),
    about: baseline ? [] : about(model),
    recordings: recordings.map(quality),
    events: events.map(({ name, unit, offCpu }) => ({ name: printable(name), unit, offCpu })),
    firstEvent,
    threads: merged.threads.list,
    functions: merged.functions.list,
    groups: merged.groups.list,
    lines: baseline ? [] : events.map((event) => pageLines(source, merged, event, options.source ?? true)),
    ...(hasAxis && {
      axis: { durationMs, slotMs: durationMs / LAST_SLOT, stalls: pageStalls(source, merged, stallMs) },
    }),
    nodeCount: merged.tree.size,
    rowCount: merged.rows.node.length,
  };
  const data =
    `<script id="facts" type="application/json">${jsonText(facts)}</script>\n` +
    `<script id="columns" type="application/gzip">${packedColumns(facts, merged, startTime)}</script>`;
  return readFileSync(packageFile('dist/profile/flame/template.html'), 'utf8').replace(SLOT, () => data);
}
