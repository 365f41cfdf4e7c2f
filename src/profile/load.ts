import { RecordType } from '../perfdata/format';
import { OFF_CPU_EVENT } from '../perfdata/off-cpu';
import type { Recording } from '../perfdata/recording';
import { type ResolverOptions, Resolver } from '../samples/resolver';
import { passesAll, sampleFilter, type SampleFilterOptions } from '../samples/sample-filter';
import type { StackOptions } from '../samples/stack-builder';
import { decodeNote, type Note } from '../stalls/notes';
import { SampleType } from '../system/attr';
import { ProfileBuilder } from './builder';
import { withKindsMerged } from './core-kinds';
import type { ModelContents, ProfileModel } from './model';
import { WAIT_RECORDS, Waits } from './waits';

/** Samples that fail the filters are left out, as if they had not been recorded. */
export interface ModelOptions extends ResolverOptions, SampleFilterOptions, StackOptions {
  /** Default: stacks, addresses and a timeline. */
  contents?: Partial<ModelContents>;
}

const DEFAULT_CONTENTS: ModelContents = {
  stacks: true,
  addresses: true,
  timeline: true,
  sources: false,
  branches: false,
  traces: false,
};

/** A stall is told by all of its thread's samples, so a filter that takes only some of them leaves none. */
function passesNote(note: Note, { pids, tids, comms, cpus, dsos, symbols, time }: SampleFilterOptions): boolean {
  if (!('tid' in note)) return time === undefined;
  if (comms ?? cpus ?? dsos ?? symbols ?? time) return false;
  return (pids?.includes(note.pid) ?? true) && (tids?.includes(note.tid) ?? true);
}

async function fill(builder: ProfileBuilder, resolver: Resolver, filters: SampleFilterOptions) {
  const passes = sampleFilter(filters, resolver.recording.features);
  const { stacks, timeline, branches, traces } = builder.model.contents;
  const offCpu = resolver.recording.events.find(({ name }) => name === OFF_CPU_EVENT);
  const waits = offCpu && !branches ? new Waits(builder) : undefined;
  const decoder = traces ? new (await import('../samples/tracepoint/decoder')).TracepointDecoder(resolver) : undefined;
  const isFlat = !(stacks || timeline || branches || traces) && !waits && passes === passesAll;
  await resolver.read({
    sum: isFlat ? builder.addSum.bind(builder) : undefined,
    sample(sample) {
      waits?.passTime(sample);
      if (!passes(sample)) return;
      if (branches) builder.addBranches(sample);
      else if (waits && sample.event === offCpu) waits.begin(sample);
      else {
        const row = builder.rowOf(sample);
        if (decoder && sample.event.tracepoint) row.detail = builder.detail({ trace: decoder.text(sample) });
        builder.add(row);
      }
    },
    record(record) {
      const note = record.type === 'EVENT_TYPE' ? decodeNote(record) : undefined;
      if (note?.kind === 'watch') waits?.lastUntil(Math.round(note.endMs * 1e6));
      if (note && timeline && passesNote(note, filters)) builder.model.loopNotes.push(note);
      waits?.record(record);
    },
    recordTypes: new Set([...(waits ? WAIT_RECORDS : []), ...(waits || timeline ? [RecordType.EVENT_TYPE] : [])]),
    needs: { ...builder.model.contents, passes, leaf: !branches, inline: builder.options.inline },
  });
  const warnings = waits?.finish() ?? [];
  builder.summarise();
  builder.model.warnings.push(...warnings);
}

/** Reads all of a recording, which stays the caller's to close. Its own warnings are not among the model's. */
export async function loadModel(recording: Recording, options: ModelOptions = {}): Promise<ProfileModel> {
  const resolver = await Resolver.open(recording, options);
  try {
    const contents = { ...DEFAULT_CONTENTS, ...options.contents };
    const unwinds = recording.events.some(({ layout }) => layout.sampleType & SampleType.stackUser);
    // What was inlined depends on the address.
    resolver.frames.mergesAddresses = !contents.addresses && !(contents.stacks && (options.inline ?? unwinds));
    const builder = new ProfileBuilder(resolver, contents, options);
    await fill(builder, resolver, options);
    return withKindsMerged(builder.model);
  } finally {
    resolver.close();
  }
}
