import { jsonText } from '../../../base/json-text';
import { type SampleFrame, SampleDescriber } from '../../../samples/read-samples';
import type { Resolver } from '../../../samples/resolver';
import type { ResolvedSample } from '../../../samples/sample';
import type { StackOptions } from '../../../samples/stack-builder';
import type { TextBuffer } from '../../io/text-buffer';

const VERSION = 1;

/** Each of the library's samples as one line. */
export class JsonPrinter {
  private readonly describer: SampleDescriber;
  /** Each starts with its comma. */
  private readonly frames = new Map<SampleFrame, Uint8Array>();

  constructor(
    resolver: Resolver,
    options: StackOptions,
    private readonly output: TextBuffer,
  ) {
    this.describer = new SampleDescriber(resolver, options);
  }

  sample(sample: ResolvedSample): void {
    const { output } = this;
    const { timeNs, stack, ...rest } = this.describer.describe(sample);
    output.text(
      `{"version":${VERSION},"timeNs":${timeNs},${jsonText(rest).slice(1, -1)},"stack":${stack ? '[' : 'null'}`,
    );
    stack?.forEach((frame, index) => {
      let bytes = this.frames.get(frame);
      if (!bytes) this.frames.set(frame, (bytes = Buffer.from(`,${jsonText(frame)}`)));
      output.bytes(index === 0 ? bytes.subarray(1) : bytes);
    });
    output.text(stack ? ']}\n' : '}\n');
  }
}
