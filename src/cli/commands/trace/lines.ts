// One line for each event, laid out as perf does.
import { printable } from '../../../base/printable';
import type { Settings } from '../../../config/settings';
import type { SampleFrame } from '../../../samples/read-samples';
import { errnoMessage } from '../../../trace/constants';
import type { TracedFault, TracedHit, TracedSyscall, TraceEvent } from '../../../trace/types';
import type { Args } from './options';

export const LINE_SETTINGS = [
  'trace.args_alignment',
  'trace.show_arg_names',
  'trace.show_duration',
  'trace.show_timestamp',
  'trace.show_zeros',
  'trace.tracepoint_beautifiers',
] as const;

const DEFAULT_ALIGNMENT = 70;
/** Wider than any terminal. */
const WIDEST_ALIGNMENT = 1000;
const FRAME_INDENT = ' '.repeat(39);
const RETURN_ADDRESSES = new Set(['mmap', 'mremap', 'brk', 'shmat']);

export const milliseconds = (ns: number, width: number): string => (ns / 1e6).toFixed(3).padStart(width);

export function frameText({ kind, name, address, binary, file, line, inlined }: SampleFrame): string {
  // A JavaScript function's name ends with the place of its definition. Show the line that is running instead.
  const start = kind === 'js' && file !== undefined ? (name?.lastIndexOf(` ${file}`) ?? -1) : -1;
  const shown = start < 0 ? (name ?? `[${address}]`) : name?.slice(0, start);
  const place = file === undefined ? (binary ?? '[unknown]') : `${file}:${line}`;
  return printable(`${shown} (${place})${inlined ? ' (inlined)' : ''}`);
}

function resultText({ name, result, error }: TracedSyscall): string {
  if (result === null) return '?';
  if (error === null) return RETURN_ADDRESSES.has(name) ? `0x${result.toString(16)}` : String(result);
  const message = errnoMessage(error);
  return `-1 ${error}${message ? ` (${message})` : ''}`;
}

function faultText({ major, frame, address, mapping }: TracedFault): string {
  const code = frame?.name ? `${frame.name}+0x${(frame.offset ?? 0).toString(16)}` : (frame?.address ?? '?');
  const place = mapping ? `${mapping.name}@${mapping.offset}` : (address ?? '?');
  const marks = (mapping ? (mapping.executable ? 'x' : 'd') : '?') + (frame?.kind === 'kernel' ? 'k' : '.');
  return printable(`${major ? 'maj' : 'min'}fault [${code}] => ${place} (${marks})`);
}

export class Lines {
  private readonly alignment: number;
  private readonly shows: Record<'names' | 'duration' | 'time' | 'zeros' | 'comm' | 'kernelText', boolean>;
  private readonly frames = new WeakMap<SampleFrame, string>();
  private startNs: number | undefined;

  constructor(args: Args, settings: Settings<(typeof LINE_SETTINGS)[number]>) {
    const names = settings.get('trace.show_arg_names') ?? true;
    this.alignment = Math.min(settings.get('trace.args_alignment') ?? DEFAULT_ALIGNMENT, WIDEST_ALIGNMENT);
    this.shows = {
      names,
      duration: settings.get('trace.show_duration') ?? true,
      time: settings.get('trace.show_timestamp') ?? true,
      // Without names, arguments are known only by their position, so zeros cannot be left out.
      zeros: !names || (settings.get('trace.show_zeros') ?? false),
      comm: args.flag('comm') ?? true,
      kernelText: args.flag('libtraceevent_print') ?? settings.get('trace.tracepoint_beautifiers') === 'libtraceevent',
    };
    if (args.flag('time')) this.startNs = 0;
  }

  of(event: TraceEvent): string {
    const { shows } = this;
    const { timeNs, comm, tid, stack } = event;
    const durationNs = event.kind === 'syscall' ? event.durationNs : null;
    let text = '';
    if (shows.time)
      text += timeNs === null ? '         ? ' : `${milliseconds(timeNs - (this.startNs ??= timeNs), 10)} `;
    if (shows.duration) text += durationNs === null ? '(         ): ' : `(${milliseconds(durationNs, 6)} ms): `;
    text += shows.comm ? `${printable(comm)}/${tid} ` : `${tid} `;
    if (event.kind === 'fault') text += faultText(event);
    else if (event.kind === 'event') text += `${printable(event.name)}(${this.hitText(event)})`;
    else {
      const { name, args } = event;
      const call = args ? `${name}(${this.list(args)})` : ` ... [continued]: ${name}())`;
      text += `${call.padEnd(this.alignment - 1)} = ${resultText(event)}`;
    }
    for (const frame of stack ?? []) {
      let line = this.frames.get(frame);
      if (line === undefined) this.frames.set(frame, (line = `\n${FRAME_INDENT}${frameText(frame)}`));
      text += line;
    }
    return `${text}\n`;
  }

  private hitText({ args, trace }: TracedHit): string {
    return printable(this.shows.kernelText ? trace : this.list(args));
  }

  private list(args: TracedHit['args']): string {
    // Descriptor 0 is a real value, so it is always shown.
    const shown = args.filter(({ name, text }) => this.shows.zeros || text !== '0' || name.endsWith('fd'));
    return shown.map(({ name, text }) => (this.shows.names ? `${name}: ${text}` : text)).join(', ');
  }
}
