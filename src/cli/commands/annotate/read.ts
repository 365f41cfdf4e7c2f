import { annotations, type SelectionOptions } from '../../../annotate/annotate';
import type { Annotation } from '../../../annotate/annotation';
import { PerfError } from '../../../base/errors';
import type { Recording } from '../../../perfdata/recording';
import type { Arguments } from '../../options/arguments';
import { warn } from '../../io/output';
import { type ProgressListener, withProgress } from '../../io/progress';
import { withRecording } from '../../input/recording-input';
import type { OptionName } from './options';

/** Shows progress until the first annotation, because all samples are read before it comes. */
async function* withReadingShown(recording: Recording, options: SelectionOptions): AsyncGenerator<Annotation> {
  let listener: ProgressListener | undefined;
  const all = annotations(recording, { ...options, onProgress: (done, total) => listener?.(done, total) });
  try {
    const first = await withProgress('reading the samples', (onProgress) => {
      listener = onProgress;
      return all.next();
    });
    if (!first.done) yield first.value;
    yield* all;
  } finally {
    await all.return();
  }
}

/** Passes the annotations on, but throws without yielding any if no function can be shown. */
async function* unlessAllMissing(all: AsyncIterable<Annotation>): AsyncGenerator<Annotation> {
  const held: Annotation[] = [];
  let found = false;
  for await (const annotation of all) {
    held.push(annotation);
    found ||= annotation.problem === null;
    if (found) yield* held.splice(0);
  }
  const [first] = held;
  if (first) throw new PerfError('ERR_NO_CODE', `${first.name} cannot be annotated: ${String(first.problem)}`);
}

/** Calls `take` with each annotation as it is made, then prints the warnings and returns them. */
export function readAnnotations(
  args: Arguments<OptionName>,
  options: SelectionOptions,
  take: (annotation: Annotation) => void,
): Promise<string[]> {
  return withRecording(args, async (recording) => {
    const warnings: string[] = [];
    const all = withReadingShown(recording, { ...options, onWarning: (message) => warnings.push(message) });
    try {
      for await (const annotation of unlessAllMissing(all))
        if (annotation.problem === null || !args.flag('skip-missing')) take(annotation);
    } finally {
      // The warnings are printed even if the reader has left, as with `| head`.
      if (!args.flag('quiet')) warnings.forEach(warn);
    }
    return [...recording.warnings.map(({ message }) => message), ...warnings];
  });
}
