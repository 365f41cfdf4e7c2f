import { basename } from 'node:path';
import { printable } from '../../../base/printable';
import type { SourcePlace } from '../../../native/names';
import { hexOfAddress } from '../../../symbols/address';
import type { Frame, FrameTable } from '../../../samples/frames';
import type { Fields } from './fields';
import { StackText } from './stack-text';

const UNKNOWN = '[unknown]';

const offsetText = ({ offset }: Frame): string => `+0x${offset.toString(16)}`;

export function symbolText(frame: Frame, withOffset: boolean, name = frame.name): string {
  if (name === undefined) return UNKNOWN;
  return withOffset ? printable(name) + offsetText(frame) : printable(name);
}

export function binaryText({ binary }: Frame): string {
  return `(${binary ? printable(binary.name) : UNKNOWN})`;
}

/** How frames look with one choice of fields. The text of each is made once. */
export class FrameText {
  /** The lines of stacks, without and with inlined functions. */
  readonly plain = new StackText((id) => this.lines(this.frames.get(id), false));
  readonly inlined = new StackText((id) => this.lines(this.frames.get(id), true));
  private readonly tails = new Map<Frame, string>();
  /** Many frames share a function, and more a binary. */
  private readonly functionTexts = new Map<Frame['function'], string>();
  private readonly binaryTexts = new Map<Frame['binary'], string>();

  constructor(
    private readonly frames: FrameTable,
    private readonly fields: Fields,
    private readonly fullPaths: boolean,
  ) {}

  /** What follows the address of a sample without a stack. */
  tail(frame: Frame): string {
    let text = this.tails.get(frame);
    if (text === undefined) this.tails.set(frame, (text = this.names(frame) + this.source(frame, 0)));
    return text;
  }

  /** The symbol and the binary, as far as they were asked for. */
  names(frame: Frame): string {
    const { sym, symoff, dso } = this.fields;
    let text = '';
    if (sym) {
      const fn = frame.function;
      text = this.functionTexts.get(fn) ?? '';
      if (!text) this.functionTexts.set(fn, (text = ` ${symbolText(frame, false)}`));
      if (fn && symoff) text += offsetText(frame);
    }
    // As for native code, "(inlined)" is printed in place of the binary.
    if (frame.outer && (sym || dso)) return `${text} (inlined)`;
    if (!dso) return text;
    let binary = this.binaryTexts.get(frame.binary);
    if (!binary) this.binaryTexts.set(frame.binary, (binary = ` ${binaryText(frame)}`));
    return text + binary;
  }

  private lines(frame: Frame, inlines: boolean): string {
    const { sym, symoff } = this.fields;
    const address = `\t${frame.hex.padStart(16)}`;
    if (!inlines || !frame.symbol) return `${address}${this.names(frame)}${this.source(frame, 0)}\n`;
    const inlined = frame.places.slice(0, -1);
    const lines = inlined.map(({ name = UNKNOWN }: SourcePlace, index) => {
      const symbol = sym ? ` ${symbolText(frame, symoff, name)}` : '';
      return `${address}${symbol}${this.source(frame, index)} (inlined)\n`;
    });
    return `${lines.join('')}${address}${this.names(frame)}${this.source(frame, inlined.length)}\n`;
  }

  private source(frame: Frame, depth: number): string {
    const { binary } = frame;
    if (!this.fields.srcline || !binary) return '';
    const { file, line } = frame.places[depth] ?? {};
    if (file === undefined)
      return `\n  ${printable(binary.shortName)}[${hexOfAddress(frame.linkAddress ?? frame.position)}]`;
    return `\n  ${printable(this.fullPaths ? file : basename(file))}:${line}`;
  }
}
