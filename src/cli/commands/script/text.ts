import { printable } from '../../../base/printable';
import type { RecordedEvent } from '../../../perfdata/event-table';
import type { PerfRecord, SampleId } from '../../../perfdata/records/types';
import { hexOfHalves } from '../../../symbols/address';
import type { Resolver } from '../../../samples/resolver';
import type { ResolvedSample } from '../../../samples/sample';
import { depthWithin, showsInlines, type Stack, type StackOptions } from '../../../samples/stack-builder';
import type { TracepointDecoder } from '../../../samples/tracepoint/decoder';
import { EventType, SampleType } from '../../../system/attr';
import { dataSourceText } from './data-source';
import type { FieldChoice, Fields } from './fields';
import { FrameText } from './frame-text';
import { hardwareText, hexAt, weightText } from './hardware-text';
import { Heading, type TimeStyle } from './heading';
import { miscLetters, recordText } from './record-text';
import type { TextBuffer } from '../../io/text-buffer';

export interface TextOptions extends StackOptions, TimeStyle {
  fields: FieldChoice;
  showsStacks: boolean;
  fullPaths: boolean;
  /** A stack ends after the first function with one of these names. */
  stopAt: readonly string[] | undefined;
  cpus: readonly number[] | undefined;
}

/** How the samples of one event are printed. */
interface Layout {
  fields: Fields;
  isEmpty: boolean;
  hasStack: boolean;
  /** The address of a page fault is worth naming. */
  namesAddress: boolean;
  eventName: string;
  frames: FrameText;
}

const PAGE_FAULT_CONFIGS = [2n, 5n, 6n];

/** The text of `perf script`. */
export class TextPrinter {
  private readonly layouts: Layout[] = [];
  /** Events with the same fields share the text of their frames. */
  private readonly frameTexts = new Map<string, FrameText>();
  private readonly heading: Heading;
  private readonly stopAt: Set<string | undefined>;
  /** The column grows to the widest so far. */
  private dataSourceWidth = 0;

  constructor(
    private readonly resolver: Resolver,
    private readonly options: TextOptions,
    private readonly output: TextBuffer,
    private readonly tracepoints: TracepointDecoder | undefined,
  ) {
    this.heading = new Heading(options, resolver.recording.features.clockData);
    resolver.frames.needsLines = options.fields.adds('srcline');
    this.stopAt = new Set(options.stopAt);
    for (const event of resolver.recording.events) this.layoutOf(event);
  }

  sample(sample: ResolvedSample): void {
    const { view } = sample;
    const { fields, isEmpty, hasStack, namesAddress, eventName, frames } = this.layoutOf(sample.event);
    if (isEmpty) return;
    let text = this.heading.text(fields, view, sample.comm, !hasStack);
    if (fields.period) text += `${String(sample.period).padStart(10)} `;
    if (fields.event) text += eventName;
    if (fields.trace) text += printable(this.tracepoints?.text(sample) ?? '');
    if (fields.addr && view.addrAt >= 0) {
      text +=
        hexAt(view, view.addrAt).padStart(16) + (namesAddress ? frames.names(sample.frameOfField(view.addrAt)) : '');
    }
    if (fields.data_src && view.dataSrcAt >= 0) {
      const source = dataSourceText(view.u64(view.dataSrcAt)).padEnd(this.dataSourceWidth);
      this.dataSourceWidth = source.length;
      text += source;
    }
    text += weightText(sample, fields);
    const stack = hasStack ? sample.stack : undefined;
    if (stack) {
      this.output.text(`${text}\n`);
      this.stack(stack, frames);
      text = '';
    } else if (fields.ip) text += ` ${hexOfHalves(view.ipHi, view.ipLo).padStart(16)}${frames.tail(sample.frame)}`;
    this.output.text(`${text}${hardwareText(sample, fields, this.resolver.recording.features.arch)}\n`);
  }

  record(record: PerfRecord): void {
    const { machine, recording } = this.resolver;
    const id = 'sampleId' in record ? record.sampleId : undefined;
    const event = record.type === 'FINISHED_ROUND' ? undefined : recording.events[id?.event ?? 0];
    if (id?.cpu !== undefined && this.options.cpus?.includes(id.cpu) === false) return;
    if (event) {
      const { pid = -1, tid = -1 }: Partial<SampleId> = 'pid' in record && 'tid' in record ? record : { ...id };
      const time = id?.time ?? ('parentPid' in record ? record.time : 0n);
      const [timeHi, timeLo] = [Number(time >> 32n), Number(time & 0xffffffffn)];
      const origin = {
        pid: id?.pid ?? pid,
        tid: id?.tid ?? tid,
        cpu: id?.cpu ?? -1,
        misc: record.misc,
        timeHi,
        timeLo,
      };
      const { fields, hasStack } = this.layoutOf(event);
      const { comm } = machine.thread(pid, tid);
      this.output.text(this.heading.text(fields, origin, comm, !hasStack, miscLetters(record)));
    }
    this.output.text(recordText(record, machine));
  }

  private stack(stack: Stack, text: FrameText): void {
    const { frames } = stack;
    let depth = depthWithin(stack, this.resolver.frames, this.options.maxStack);
    if (this.stopAt.size > 0) {
      depth =
        frames.subarray(0, depth).findIndex((id) => this.stopAt.has(this.resolver.frames.get(id).name)) + 1 || depth;
    }
    (showsInlines(this.options, stack) ? text.inlined : text.plain).print(frames, depth, this.output);
  }

  private layoutOf(event: RecordedEvent): Layout {
    return (this.layouts[event.index] ??= this.makeLayout(event));
  }

  private makeLayout(event: RecordedEvent): Layout {
    const { options, resolver } = this;
    const fields = options.fields.of(event);
    const key = JSON.stringify(fields);
    const frames = this.frameTexts.get(key) ?? new FrameText(resolver.frames, fields, options.fullPaths);
    this.frameTexts.set(key, frames);
    const width = resolver.recording.events.reduce((widest, { name }) => Math.max(widest, name.length), 0);
    return {
      fields,
      isEmpty: !Object.values(fields).includes(true),
      hasStack: fields.ip && options.showsStacks && (event.layout.sampleType & SampleType.callchain) !== 0,
      namesAddress: event.attr.type === EventType.software && PAGE_FAULT_CONFIGS.includes(event.attr.config),
      eventName: fields.event ? `${printable(event.name).padStart(width)}: ` : '',
      frames,
    };
  }
}
