// Version 1 of perf's JSON, laid out as perf does it.
import type { Settings } from '../config/settings';
import { callchainPositions } from '../perfdata/callchain';
import type { Recording } from '../perfdata/recording';
import type { Frame, FrameTable } from '../samples/frames';
import { Resolver } from '../samples/resolver';
import type { ResolvedSample } from '../samples/sample';
import { passesAll } from '../samples/sample-filter';
import { TracepointDecoder } from '../samples/tracepoint/decoder';
import { hexOfAddress, hexOfHalves } from '../symbols/address';
import type { Mapping } from '../symbols/binary';
import type { ConvertOptions, ConvertResult } from './options';
import { requireOutput, withSink } from './output';

/** A key, and its value as JSON. One without a value is left out. */
type Member = readonly [key: string, json: string | number | bigint | undefined];

const quoted = (text: string | undefined): string | undefined => (text === undefined ? text : JSON.stringify(text));

function block(open: string, items: readonly string[], close: string, depth: number): string {
  const line = `\n${'\t'.repeat(depth)}`;
  return `${open}${items.map((item) => `${line}\t${item}`).join(',')}${line}${close}`;
}

function object(members: readonly Member[], depth: number): string {
  const items = members.flatMap(([key, json]) => (json === undefined ? [] : `${JSON.stringify(key)}: ${json}`));
  return block('{', items, '}', depth);
}

function headers({ header, features, source }: Recording): string {
  const { clockData, cpuCount, commandLine = [] } = features;
  const words = commandLine.map((word) => JSON.stringify(word));
  const members: Member[] = [
    ['header-version', header.version - 1],
    ['captured-on', quoted((source.modified ?? new Date()).toISOString().replace(/\.\d+/, ''))],
    ['data-offset', header.dataOffset],
    ['data-size', header.dataSize],
    ['feat-offset', header.dataOffset + header.dataSize],
    ['hostname', quoted(features.hostname)],
    ['os-release', quoted(features.osRelease)],
    ['arch', quoted(features.arch)],
    ['cpu-desc', quoted(features.cpuDescription)],
    ['cpuid', quoted(features.cpuId)],
    ['nrcpus-online', cpuCount?.online],
    ['nrcpus-avail', cpuCount?.available],
    ['clockid', clockData?.clockId],
    ['clock-time', clockData?.clockNs],
    ['real-time', clockData?.wallClockNs],
    ['perf-version', quoted(features.version)],
    ['cmdline', block('[', words, ']', 2)],
  ];
  return object(members, 1);
}

/** Recovers the run-time address of an unwound frame, which stores only its position in its file. */
function runTimeAddress(frame: Frame, { thread: { process } }: ResolvedSample): string {
  const { binary, position } = frame;
  if (binary?.kind !== 'user') return frame.hex;
  const holdsIt = (mapping: Mapping): boolean =>
    mapping.binary === binary && position >= mapping.offset && position - mapping.offset < mapping.end - mapping.start;
  const mapping = process.space.mappings.find(holdsIt) ?? process.beforeExec?.mappings.find(holdsIt);
  return hexOfAddress(mapping ? mapping.start + position - mapping.offset : position);
}

class SampleText {
  private readonly frames: FrameTable;
  private readonly tracepoints: TracepointDecoder;
  /** By frame id, the text before and after the address. */
  private readonly entries: string[][] = [];

  constructor(resolver: Resolver) {
    this.frames = resolver.frames;
    this.tracepoints = new TracepointDecoder(resolver);
  }

  of(sample: ResolvedSample): string {
    const { view } = sample;
    const { head } = view.event.layout;
    const members: Member[] = [
      ['timestamp', head.time < 0 ? undefined : view.u64(view.headAt + head.time)],
      ['pid', view.pid],
      ['tid', view.tid],
      ['cpu', head.cpu < 0 ? undefined : view.cpu],
      ['comm', quoted(sample.comm)],
      ['event', quoted(sample.event.name)],
      ['period', sample.period],
      ['callchain', block('[', this.callchain(sample), ']', 3)],
    ];
    const taken = members.map(([key]) => key);
    for (const [name, value] of Object.entries(this.tracepoints.fields(sample) ?? {})) {
      // Rename a clashing field. perf repeats the key, so a parser would take a woken task's pid for the sample's.
      members.push([taken.includes(name) ? `field_${name}` : name, value === null ? 'null' : quoted(String(value))]);
    }
    return object(members, 2);
  }

  private callchain(sample: ResolvedSample): string[] {
    const { view, stack } = sample;
    if (!stack) {
      return view.event.layout.head.ip < 0 ? [] : [this.entry(sample.frame, hexOfHalves(view.ipHi, view.ipLo))];
    }
    const frames = Array.from(stack.frames.subarray(0, stack.depth), (id) => this.frames.get(id));
    const recorded = callchainPositions(view);
    const isAsRecorded = stack.method !== 'lbr' && frames.filter(({ outer }) => !outer).length === recorded.length;
    let index = 0;
    return frames.map((frame) => {
      // An inlined function shares the address of the frame after it.
      const at = isAsRecorded ? recorded[frame.outer ? index : index++] : undefined;
      const hex = at === undefined ? runTimeAddress(frame, sample) : hexOfHalves(view.hi(at), view.lo(at));
      return this.entry(frame, hex);
    });
  }

  private entry({ id, name, binary, outer }: Frame, hex: string): string {
    // JSON never holds a raw NUL, so one can mark the place of the address.
    this.entries[id] ??= object(
      [
        ['ip', '"0x\0"'],
        ['symbol', quoted(name)],
        ['dso', quoted(name && binary?.shortName)],
        ['inlined', outer && 'true'],
      ],
      4,
    ).split('\0');
    return this.entries[id].join(hex);
  }
}

/** The caller must close the recording, and report the recording's own warnings. */
export async function writeJson(
  recording: Recording,
  options: ConvertOptions,
  settings: Settings<'convert.queue-size' | 'buildid.dir'>,
): Promise<ConvertResult> {
  const output = requireOutput(options.output);
  const buildIdDirectory = options.buildIdDirectory ?? settings.get('buildid.dir');
  const queueBytes = settings.get('convert.queue-size') || undefined;
  const resolver = await Resolver.open(recording, { ...options, buildIdDirectory, queueBytes });
  const result = { samples: 0, bytes: 0 };
  try {
    await withSink(output, options.signal, async (sink) => {
      const pieces = [`{\n\t"linux-perf-json-version": 1,\n\t"headers": ${headers(recording)},\n\t"samples": [`];
      const flush = (): Promise<void> => {
        const bytes = Buffer.from(pieces.splice(0).join(''));
        result.bytes += bytes.length;
        return sink.write(bytes);
      };
      const text = new SampleText(resolver);
      const batches = resolver.batches({
        needs: { passes: passesAll, leaf: true, stacks: true, branches: false, inline: false, sources: false },
        sample(sample) {
          pieces.push(result.samples++ === 0 ? '\n\t\t' : ',\n\t\t', text.of(sample));
        },
      });
      for await (const count of batches) if (count > 0) await flush();
      pieces.push('\n\t]\n}\n');
      await flush();
    });
    return { ...result, warnings: resolver.warnings().map(({ message }) => message) };
  } finally {
    resolver.close();
  }
}
