import type { SourcePlace } from '../native/names';
import type { Binary } from '../symbols/binary';
import type { Frame, FrameTable } from '../samples/frames';
import type { JitFunction } from '../javascript/names';
import { originOfFile } from './category';
import { Interner, resized } from './columns';
import type { CodeOrigin, ProfileBinary, ProfileFunction, ProfileModel } from './model';

export const UNKNOWN = '[unknown]';

type Place = Partial<Pick<SourcePlace, 'file' | 'line'>>;

function originOf({ kind, file = '' }: JitFunction): CodeOrigin {
  return kind === 'builtin' ? 'node' : originOfFile(file);
}

/** Copies the frames of a resolver into a model, each when it is first met. */
export class FrameInterner {
  private readonly binaries = new Interner<Binary, ProfileBinary>();
  private readonly functions: Interner<unknown, ProfileFunction>;
  /**
   * For a model without addresses. A function has one frame in each binary, and a second one for its inlined copies.
   */
  private readonly whole = new Map<Binary | undefined, Map<number, number>>();
  /** By the resolver's frame id: the model's frame id plus 1, or 0 if it has none yet. */
  private plain = new Int32Array(1024);
  private readonly expanded = new Map<number, number[]>();

  constructor(
    private readonly model: ProfileModel,
    private readonly table: FrameTable,
  ) {
    this.functions = new Interner(model.functions);
  }

  /** The model's id for one of the resolver's. */
  id(resolved: number): number {
    if (resolved >= this.plain.length) this.plain = resized(this.plain, 2 * resolved);
    const known = this.plain[resolved] ?? 0;
    if (known > 0) return known - 1;
    const frame = this.table.get(resolved);
    const id = this.intern(frame, this.functionOf(frame), this.placeOf(frame));
    this.plain[resolved] = id + 1;
    return id;
  }

  /** A frame for each function that was inlined at the address, innermost first, and last the frame itself. */
  withInlines(resolved: number): readonly number[] {
    let ids = this.expanded.get(resolved);
    if (ids) return ids;
    const frame = this.table.get(resolved);
    const places = frame.symbol ? frame.places : [];
    if (places.length < 2) ids = [this.id(resolved)];
    else {
      ids = places.map((place, depth) => {
        const fn = depth < places.length - 1 ? this.inlinedFunction(frame, place) : this.functionOf(frame);
        return this.intern(frame, fn, place);
      });
    }
    this.expanded.set(resolved, ids);
    return ids;
  }

  private placeOf(frame: Frame): Place | undefined {
    if (!frame.place) return this.model.contents.sources ? frame.places[0] : undefined;
    const place = frame.place.position ?? frame.place.fn;
    return place.file === undefined ? undefined : place;
  }

  private intern(frame: Frame, fn: ProfileFunction, place: Place | undefined): number {
    if (this.model.contents.addresses || !fn.named) return this.add(frame, fn, place);
    let known = this.whole.get(frame.binary);
    if (!known) this.whole.set(frame.binary, (known = new Map<number, number>()));
    const key = 2 * fn.id + (frame.outer ? 1 : 0);
    let id = known.get(key);
    if (id === undefined) known.set(key, (id = this.add(frame, fn, undefined)));
    return id;
  }

  private add(frame: Frame, fn: ProfileFunction, place: Place | undefined): number {
    const id = this.model.frames.length;
    this.model.frames.push({
      id,
      fn,
      binary: this.binaryOf(frame),
      address: frame.position,
      offset: frame.offset,
      inlined: frame.code ? frame.outer !== undefined : fn.inlined,
      hex: fn.named ? undefined : frame.hex,
      file: place?.file ?? fn.file,
      line: place ? (place.line ?? 0) : fn.line,
      placed: place !== undefined && frame.place?.position !== undefined,
    });
    if (this.model.contents.scripts && fn.origin !== 'node') this.keepScript(frame);
    return id;
  }

  private keepScript({ code, place, offset, isReturn, outer }: Frame): void {
    const file = place?.position?.file;
    if (!code || file === undefined || this.model.scripts.has(file)) return;
    let depth = -1;
    for (let around = outer; around; around = around.outer) depth--;
    const found = code.lineAt(offset - Number(isReturn), depth);
    if (typeof found !== 'string' && found.source.lines) this.model.scripts.set(found.source.path, found.source.lines);
  }

  private binaryOf({ binary }: Frame): ProfileBinary | undefined {
    return binary && (this.binaries.known(binary) ?? this.addBinary(binary));
  }

  private addBinary(binary: Binary): ProfileBinary {
    return this.binaries.item(binary, () => ({
      path: binary.name,
      name: binary.reportedName,
      buildId: binary.buildId,
      generated: binary.anonymous,
    }));
  }

  private functionOf(frame: Frame): ProfileFunction {
    const key = frame.function ?? (frame.kind === 'unknown' ? UNKNOWN : frame.binary);
    return this.functions.known(key) ?? this.addFunction(key, frame);
  }

  private addFunction(key: unknown, frame: Frame): ProfileFunction {
    const { kind, place } = frame;
    return this.functions.item(key, (id) => {
      if (place) {
        const { label, name, file, line, column } = place.fn;
        const origin = originOf(place.fn);
        return { id, kind, named: true, label, name, binary: undefined, inlined: false, origin, file, line, column };
      }
      const binary = kind === 'unknown' ? undefined : this.binaryOf(frame);
      const name = frame.name ?? binary?.name.replace(/^[^[].*/s, '[$&]') ?? UNKNOWN;
      return { id, kind, named: frame.name !== undefined, label: name, name, binary, inlined: false };
    });
  }

  private inlinedFunction(frame: Frame, { name = UNKNOWN }: SourcePlace): ProfileFunction {
    return this.functions.item(`${frame.binary?.id} ${name}`, (id) => ({
      id,
      kind: frame.kind,
      named: true,
      label: name,
      name,
      binary: this.binaryOf(frame),
      inlined: true,
    }));
  }
}
