import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { jsonText } from '../../base/json-text';
import { packageFile } from '../../base/package-files';
import { printable } from '../../base/printable';
import { messagesOf } from '../../base/warning';
import { counterpart, nothingToCompare } from '../diff/comparison';
import { type EventChoice, sampledEvent, wallClockStart } from '../export/selection';
import type { ProfileEvent, ProfileModel } from '../model';
import { ROOT, type StackTable } from '../stack-table';
import { columnsOf, type PageFacts } from './data';
import { MergedStacks } from './merged-stacks';

/** `event` is the one that the page opens with. It holds the others too. */
export interface FlameGraphOptions extends EventChoice {
  title?: string;
}

export interface NamedModel {
  name: string;
  model: ProfileModel;
}

/** Where the template, which the build makes from page/, takes the data. */
const SLOT = '<!--data-->';
/** Higher levels take several times as long, for a tenth less. */
const COMPRESSION_LEVEL = 3;
const NO_STACKS = 'there are no call graphs, so each function stands alone (record with --call-graph auto)';

function about(model: ProfileModel): string[] {
  const { hostname, osRelease } = model.features;
  const start = wallClockStart(model);
  const date = new Date(Number(start) / 1e6).toJSON() as string | null;
  const seconds = (model.endTime - model.startTime) / 1e9;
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
  const warnings = messagesOf(model.warnings);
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

function packedColumns(facts: PageFacts, { tree, rows, periods, counts }: MergedStacks): string {
  const { buffer, columns } = columnsOf(facts);
  const places = depthFirstPlaces(tree);
  const { rowCount } = facts;
  // One number for a row and its node sorts much faster than a comparison would.
  const keys = new Float64Array(rowCount).map((_, row) => (places[rows.parent[row + 1] ?? ROOT] ?? 0) * rowCount + row);
  let previous = ROOT;
  keys.sort().forEach((key, position) => {
    const row = key % rowCount;
    const place = (key - row) / rowCount;
    columns.period[position] = periods[row] ?? 0;
    columns.count[position] = counts[row] ?? 0;
    columns.group[position] = rows.frame[row + 1] ?? 0;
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
export function flameGraphHtml(current: NamedModel, baseline: NamedModel | undefined, options: FlameGraphOptions) {
  const { model } = current;
  const recordings = baseline ? [baseline, current] : [current];
  const events = eventsToShow(model, baseline?.model);
  const firstEvent = events.indexOf(sampledEvent(model, options.event ?? events[0]?.name));
  if (firstEvent < 0) throw nothingToCompare(recordings.map((recording) => recording.model));
  const numbers = recordings.map(({ model: own }) => {
    const shown = own === model ? events : events.map((event) => counterpart(event, own));
    return own.events.map((event) => shown.indexOf(event));
  });
  const merged = new MergedStacks(
    recordings.map((recording) => recording.model),
    numbers,
  );
  const facts: PageFacts = {
    title: printable(options.title ?? recordings.map(({ name }) => name).join(' → ')),
    about: baseline ? [] : about(model),
    recordings: recordings.map(quality),
    events: events.map(({ name, unit, offCpu }) => ({ name: printable(name), unit, offCpu })),
    firstEvent,
    threads: merged.threads.list,
    functions: merged.functions.list,
    groups: merged.groups.list,
    nodeCount: merged.tree.size,
    rowCount: merged.periods.length,
  };
  const data =
    `<script id="facts" type="application/json">${jsonText(facts)}</script>\n` +
    `<script id="columns" type="application/gzip">${packedColumns(facts, merged)}</script>`;
  return readFileSync(packageFile('dist/profile/flame/template.html'), 'utf8').replace(SLOT, () => data);
}
