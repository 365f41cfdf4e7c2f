import { groupBy } from '../../base/group-by';
import { jsonText } from '../../base/json-text';
import { printable } from '../../base/printable';
import { KIND_FILTERS, listEvents, type EventKind, type ListedEvent } from '../../events/list';
import { Pmus } from '../../events/pmus';
import { defineCommand } from '../options/command';
import { hint, warn } from '../io/output';
import { STANDARD_OUTPUT, writeResult } from '../io/result-file';
import { STAT_OPTIONS } from './stat/options';

const LABELS: Record<EventKind, string> = {
  hardware: 'Hardware event',
  software: 'Software event',
  tool: 'Tool event',
  cache: 'Hardware cache event',
  pmu: 'Kernel PMU event',
  vendor: 'Vendor event',
  tracepoint: 'Tracepoint event',
};

const SDT_LABEL = 'SDT event';
const NAME_COLUMNS = 50;

const row = (names: string, label: string): string => `  ${printable(names).padEnd(NAME_COLUMNS)} [${label}]\n`;
const note = (text: string | undefined): string => (text ? `       ${printable(text)}\n` : '');

function describe(event: ListedEvent, show: Record<'descriptions' | 'long' | 'details', boolean>): string {
  const { name, aliases, kind, pmu, encoding, scale, unit } = event;
  const text = (show.long ? event.longDescription : undefined) ?? event.description;
  const description = text && kind === 'vendor' && pmu !== 'cpu' ? `${text} Unit: ${String(pmu)}` : text;
  const names = kind === 'pmu' ? [...aliases, name] : [name, ...aliases];
  const scaled = scale === undefined ? '' : ` times ${scale} ${unit ?? ''}`.trimEnd();
  return (
    row(names.join(' OR '), LABELS[kind]) +
    note(show.descriptions && description ? `[${description}]` : undefined) +
    note(show.details && encoding ? encoding + scaled : undefined)
  );
}

/** The syntax of events that have no name, such as raw codes, if the machine has the PMU for them. */
function unnamedForms(): string {
  const pmus = new Pmus();
  const cores = pmus.all().filter((pmu) => pmu.isCore());
  const raw = cores.length > 0 ? ['rNNN', ...cores.map(({ name }) => `${name}/term=value,.../modifiers`)] : [];
  const breakpoint = pmus.named('breakpoint') ? row('mem:<addr>[/len][:access]', 'Hardware breakpoint') : '';
  const uprobe = pmus.named('uprobe') ? row('uprobe:<file>:<function>[+offset|%return]', 'Function call') : '';
  return raw.map((form) => row(form, 'Raw hardware event descriptor')).join('') + breakpoint + uprobe;
}

/** Uses the JSON keys of perf versions after 6.1. */
function toJson(event: ListedEvent): object {
  const { name, aliases, kind, pmu, description, encoding, scale, unit } = event;
  return {
    Unit: pmu,
    EventName: name,
    EventAlias: aliases[0],
    ScaleUnit: scale === undefined ? undefined : `${scale}${unit ?? ''}`,
    EventType: LABELS[kind],
    Deprecated: event.deprecated && '1',
    BriefDescription: description,
    PublicDescription: event.longDescription,
    Encoding: encoding,
  };
}

/** If several binaries have the same event, each gets `@PATH`, the form that `probe` accepts. */
async function sdtNames(buildIdDirectory: string | undefined): Promise<string[]> {
  const markers = (await import('../../probe/markers')).listMarkers({ buildIdDirectory });
  if (markers.length === 0)
    hint('SDT events are those of the binaries in the cache: `perf-node buildid-cache -a FILE`.');
  return [...groupBy(markers, ({ event }) => event)].flatMap(([event, all]) =>
    all.length > 1 ? all.map(({ executable }) => `${event}@${executable}`) : event,
  );
}

const METRIC_FILTER = /^metric(group)?s?$/;

export const command = defineCommand({
  summary: 'Show the events that this machine has',
  usage: ['list [options] [hw|sw|cache|pmu|vendor|tracepoint|sdt|metric|metricgroup|glob]...'],
  operands: 'words',
  completeWords: () => [...KIND_FILTERS.keys(), 'sdt', 'metric', 'metricgroup'],
  options: {
    desc: {
      short: 'd',
      help: "Describe vendors' events (the default; --no-desc gives names alone)",
      differs: "Vendors' events come from the tables in use, or without one from libpfm4.",
    },
    'long-desc': {
      short: 'v',
      help: "Give the longer descriptions of vendors' events",
    },
    deprecated: { help: 'Also show the events that their vendor has replaced' },
    details: { help: 'Show the terms, scale and unit behind each PMU event, and the expression of each metric' },
    cputype: { value: 'type', complete: ['core', 'atom'], help: 'On a hybrid machine, show one kind of core only' },
    'metric-tables': STAT_OPTIONS['metric-tables'],
    json: { short: 'j', help: 'Print a JSON array, in the format of later versions of perf' },
    output: {
      short: 'o',
      value: 'file',
      complete: 'file',
      help: 'Write the list to this file',
      differs: 'As in perf 6.12, but an earlier file becomes FILE.old.',
    },
    'raw-dump': { help: 'Print the names alone, with spaces between them' },
  },
  refused: {
    debug: { reason: '`perf-node doctor` says why events are missing' },
    unit: { reason: "give the PMU's name as a filter, or use --cputype" },
  },
  settings: ['buildid.dir'],
  paged: (args) => !args.flag('raw-dump') && !args.flag('json'),
  async run(args, settings) {
    const markers = args.operands.includes('sdt') ? await sdtNames(settings.get('buildid.dir')) : undefined;
    const metricFilters = args.operands.filter((filter) => METRIC_FILTER.test(filter));
    const filters = args.operands.filter((filter) => !METRIC_FILTER.test(filter) && filter !== 'sdt');
    const namesOnly = args.flag('raw-dump');
    const show = {
      descriptions: args.flag('desc') ?? true,
      long: args.flag('long-desc') ?? false,
      details: args.flag('details') ?? false,
    };
    const metrics =
      metricFilters.length === 0
        ? undefined
        : (await import('../text/metric-list')).metricListing(metricFilters, {
            ...show,
            cpuType: args.text('cputype'),
            metricTables: args.text('metric-tables'),
          });
    const events =
      (metrics ?? markers) && filters.length === 0
        ? []
        : listEvents({
            filters,
            cpuType: args.text('cputype'),
            metricTables: args.text('metric-tables'),
            // Shell completion reads the names, and must stay quiet.
            onWarning: namesOnly ? undefined : warn,
          }).filter(({ deprecated }) => !deprecated || args.flag('deprecated'));
    let text;
    if (args.flag('json')) {
      const sdt = markers?.map((name) => ({ EventName: name, EventType: SDT_LABEL })) ?? [];
      text = `${jsonText([...events.map(toJson), ...sdt, ...(metrics?.json ?? [])], 2)}\n`;
    } else if (namesOnly) {
      text = `${printable([...events.map(({ name }) => name), ...(markers ?? []), ...(metrics?.names ?? [])].join(' '))}\n`;
    } else {
      const rows = [
        ...events.map((event) => describe(event, show)),
        ...(markers ?? []).map((name) => row(name, SDT_LABEL)),
      ];
      text = rows.join('') + (metrics?.text ?? (args.operands.length === 0 ? unnamedForms() : ''));
      if (events.length === 0 && !metrics && !markers)
        hint('Nothing here matches. `perf-node doctor` says which kinds of event work.');
    }
    await writeResult(args.text('output') ?? STANDARD_OUTPUT, [text]);
    return 0;
  },
});
