import { PerfError } from '../base/errors';
import type { Settings } from '../config/settings';
import type { RecordedEvent } from '../perfdata/event-table';
import type { Recording } from '../perfdata/recording';
import type { TracepointFormat } from '../perfdata/tracing/types';
import { Resolver } from '../samples/resolver';
import type { ResolvedSample } from '../samples/sample';
import { sampleFilter } from '../samples/sample-filter';
import { TracepointDecoder } from '../samples/tracepoint/decoder';
import { RawData } from '../samples/tracepoint/raw-data';
import { toAddress } from '../symbols/address';
import { Callsites } from './callsites';
import { chooseAllocators, PAGE_ALLOCATION, PAGE_FREE, SLAB_ALLOCATIONS, SLAB_FREES } from './events';
import { PageTally } from './page';
import { SlabTally } from './slab';
import type { KmemStat, KmemStatOptions } from './types';

/** Gives an integer field of the current sample. One that the tracepoint lacks is `fallback`, or else an error. */
type Fields = (name: string, fallback?: bigint) => bigint;
type Handler = (field: Fields, sample: ResolvedSample) => void;

const NO_NODE = -1n;

function eventNamed({ events }: Recording, name: string): RecordedEvent | undefined {
  return events.find(({ tracepoint }) => tracepoint?.system === 'kmem' && tracepoint.name === name);
}

function requireEvents(recording: Recording, allocator: string, names: readonly string[]): void {
  if (names.some((name) => eventNamed(recording, name))) return;
  throw new PerfError('ERR_NO_SAMPLES', `${recording.source.name} has no events of the ${allocator} allocator`, {
    hint: `Record them with \`perf-node kmem --${allocator} record\`.`,
  });
}

function fieldsOf(format: TracepointFormat, { view }: ResolvedSample): Fields {
  const data = new RawData(view.bytes.subarray(view.rawAt, view.rawAt + view.rawSize), view.reader.littleEndian);
  return (name, fallback) => {
    const field = format.fields.find((candidate) => candidate.name === name);
    const value = field ? data.read(field) : fallback;
    if (typeof value === 'bigint') return value;
    throw new PerfError('ERR_PERF_DATA_DAMAGED', `a sample of kmem:${format.name} lacks the field ${name}`);
  };
}

function slabHandlers(tally: SlabTally, callsites: Callsites): [string, Handler][] {
  const allocate: Handler = (field, { cpu }) => {
    tally.allocate({
      pointer: field('ptr'),
      callsite: callsites.at(toAddress(field('call_site'))),
      requestedBytes: Number(field('bytes_req')),
      allocatedBytes: Number(field('bytes_alloc')),
      cpu,
      node: Number(field('node', NO_NODE)),
    });
  };
  const free: Handler = (field, { cpu }) => {
    tally.free(field('ptr'), cpu);
  };
  return [...SLAB_ALLOCATIONS, ...SLAB_FREES].map((name) => [name, SLAB_FREES.includes(name) ? free : allocate]);
}

function pageHandlers(tally: PageTally, callsites: Callsites, resolver: Resolver): [string, Handler][] {
  const decoder = new TracepointDecoder(resolver);
  const { recording } = resolver;
  const hasPfn = eventNamed(recording, PAGE_ALLOCATION)?.tracepoint?.fields.some(({ name }) => name === 'pfn');
  const pageField = hasPfn ? 'pfn' : 'page';
  const failed = hasPfn ? BigInt.asUintN(recording.features.tracingData?.longSize === 4 ? 32 : 64, -1n) : 0n;
  const allocate: Handler = (field, sample) => {
    const [page, gfpFlags] = [field(pageField), Number(field('gfp_flags'))];
    if (!tally.gfpNames.has(gfpFlags))
      tally.gfpNames.set(gfpFlags, /gfp_flags=(\S+)/.exec(decoder.text(sample) ?? '')?.[1] ?? '?');
    tally.allocate({
      page: page === failed ? undefined : page,
      callsite: callsites.ofPage(sample.view),
      order: Number(field('order')),
      migrateType: Number(field('migratetype')),
      gfpFlags,
    });
  };
  const free: Handler = (field) => {
    tally.free(field(pageField), Number(field('order')));
  };
  return [
    [PAGE_ALLOCATION, allocate],
    [PAGE_FREE, free],
  ];
}

/** The caller closes the recording, and reports the recording's own warnings. */
export async function readKmem(
  recording: Recording,
  options: KmemStatOptions,
  settings: Settings<'kmem.default'>,
): Promise<KmemStat> {
  const { features } = recording;
  const wanted = chooseAllocators(options, settings);
  if (wanted.slab) requireEvents(recording, 'slab', SLAB_ALLOCATIONS);
  if (wanted.page) requireEvents(recording, 'page', [PAGE_ALLOCATION]);
  const passes = sampleFilter({ time: options.time }, features);
  const slab = wanted.slab ? new SlabTally(features) : undefined;
  const page = wanted.page ? new PageTally(features, options.live ?? false) : undefined;
  const doubts = new Set<string>();
  if (options.live && !page) doubts.add('only the page allocator has a live view; add --page');

  const resolver = await Resolver.open(recording, options);
  try {
    const callsites = new Callsites(resolver.machine);
    const handlers = new Map([
      ...(slab ? slabHandlers(slab, callsites) : []),
      ...(page ? pageHandlers(page, callsites, resolver) : []),
    ]);
    await resolver.read({
      sample(sample) {
        const { event, view, period } = sample;
        const format = event.tracepoint;
        if (format?.system !== 'kmem' || event !== view.event || view.rawAt < 0 || !passes(sample)) return;
        const handle = handlers.get(format.name);
        if (!handle) return;
        handle(fieldsOf(format, sample), sample);
        if (period > 1) doubts.add('only some allocations were sampled, so the totals are too low; record with -c 1');
        if (format.name === PAGE_ALLOCATION && view.callchainAt < 0)
          doubts.add('the pages have no stacks, so their callers are unknown; record with -g');
      },
    });
    const warnings = [...doubts, ...resolver.warnings().map(({ message }) => message)];
    return { slab: slab?.result() ?? null, page: page?.result() ?? null, warnings };
  } finally {
    resolver.close();
  }
}
