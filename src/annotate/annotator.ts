import { checkFolder, checkWhole, oneOf } from '../base/checks';
import { invalidArgument, PerfError, withHint } from '../base/errors';
import type { Settings } from '../config/settings';
import type { Frame } from '../samples/frames';
import type { Resolver } from '../samples/resolver';
import type { Annotation, Listing, Weight } from './annotation';
import { disassemble, DISASSEMBLER_STYLES, type DisassemblerStyle } from './disassemble';
import { CodeReader } from './machine-code';
import { nativeListing } from './native-listing';
import { scriptListing } from './script-listing';
import { addWeights } from './shares';
import { SourceFiles, type SourceOptions } from './source-files';
import type { SampledFunction } from './tally';

export interface AnnotatorOptions extends SourceOptions {
  /** The syntax of x86-64 instructions. Default: 'att'. */
  disassemblerStyle?: DisassemblerStyle;
  /** Look up the source lines of native code. Default: true. */
  sourceLines?: boolean;
}

export function configuredStyle(settings: Settings<'annotate.disassembler_style'>): DisassemblerStyle | undefined {
  const style = settings.get('annotate.disassembler_style');
  return style === undefined ? undefined : oneOf('annotate.disassembler_style', style, DISASSEMBLER_STYLES);
}

export function checkAnnotatorOptions({ disassemblerStyle = 'att', prefix, prefixStrip }: AnnotatorOptions): void {
  oneOf('the disassembler style', disassemblerStyle, DISASSEMBLER_STYLES);
  checkFolder('prefix', prefix);
  checkWhole('prefixStrip', prefixStrip, 0);
  if (prefixStrip !== undefined && prefix === undefined)
    throw invalidArgument('folders can be stripped from source paths only with a prefix');
}

/** Annotates the functions of a resolver, for as long as that is open. */
export class Annotator {
  private readonly code: CodeReader;
  private readonly files: SourceFiles | undefined;

  constructor(
    { machine }: Pick<Resolver, 'machine'>,
    private readonly options: AnnotatorOptions = {},
  ) {
    checkAnnotatorOptions(options);
    const { symfs } = machine.binaries.finder.options;
    this.code = new CodeReader(machine.kernel);
    this.files = options.sourceLines === false ? undefined : new SourceFiles({ ...options, symfs });
  }

  /** Annotates one function. If it cannot be shown, the reason is in `problem` and nothing is thrown. */
  annotate({ frames, events }: SampledFunction): Annotation {
    const [first] = frames.keys();
    if (first?.name === undefined) throw invalidArgument('only a function with a name and samples can be annotated');
    const wholes = [...frames.values()].reduce<Weight[]>(addWeights, []);
    const listing = this.listing(first, frames, wholes);
    const shown = typeof listing !== 'string';
    return {
      name: first.name,
      kind: first.kind === 'unknown' ? 'native' : first.kind,
      binary: first.code ? null : (first.binary?.name ?? null),
      events: events.map(({ name, total }, index) => ({ name, samples: 0, period: 0, ...wholes[index], total })),
      problem: shown ? null : listing,
      ...(shown ? listing : { instructions: [], lines: [], unplaced: [], warnings: [] }),
    };
  }

  private listing(
    { binary, symbol, place }: Frame,
    frames: SampledFunction['frames'],
    wholes: Weight[],
  ): Listing | string {
    if (place?.fn.kind === 'js') return scriptListing(place.fn, frames, wholes);
    if (!binary || !symbol) return 'it is generated code, which a recording does not hold';
    const code = this.code.read(binary, symbol);
    if (typeof code === 'string') return code;
    try {
      const decoded = disassemble(code, symbol.start, this.options.disassemblerStyle ?? 'att');
      if (typeof decoded === 'string') return decoded;
      const listing = nativeListing({ binary, symbol, code, decoded }, frames, wholes, this.files);
      return binary.sourceWarning ? { ...listing, warnings: [...listing.warnings, binary.sourceWarning] } : listing;
    } catch (error) {
      if (!(error instanceof PerfError)) throw error;
      return withHint(error);
    }
  }
}
