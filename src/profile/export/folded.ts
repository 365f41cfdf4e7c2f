import { oneOf } from '../../base/checks';
import { printable } from '../../base/printable';
import { Interner } from '../columns';
import type { ProfileEvent, ProfileModel } from '../model';
import { ROOT, StackTable } from '../stack-table';
import { BATCH, type EventChoice, sampledEvent } from './selection';

export interface FoldedOptions extends EventChoice {
  /** What the number on each line counts. Default: 'period', which is nanoseconds for a clock or a wait. */
  weight?: 'period' | 'samples';
}

/** As flamegraph.pl and its kin mark an inlined function. */
const INLINED = '_[i]';

/**
 * The format has no escapes. So whatever its readers would take for syntax is written as \xNN, like a control
 * character: the separator, a space before a final number (which would pass for a second weight), and a backslash that
 * would itself pass for such a sequence.
 */
function escaped(name: string): string {
  const syntax = /;|\\(?=[xu])| (?=[\d.]*$)|^[ #]/g;
  return printable(name.replace(syntax, (character) => `\\x${character.charCodeAt(0).toString(16)}`));
}

function* lines(model: ProfileModel, event: ProfileEvent, weights: Float64Array): Generator<string> {
  const { samples } = model;
  const names = new Interner<string, string>();
  const idOf = (name: string): number => names.id(name, () => escaped(name));
  const { tree, nodeOf } = model.stacks.relabelled(
    model.frames.map(({ fn }) => idOf(fn.inlined && fn.kind === 'js' ? `${fn.label}${INLINED}` : fn.label)),
  );
  const comms = model.threads.map(({ comm }) => idOf(comm));
  const pairs = new StackTable();
  const sums = new Float64Array(samples.size + 1);
  for (let row = 0; row < samples.size; row++) {
    if (samples.event[row] !== event.id) continue;
    const pair = pairs.child(nodeOf[samples.stack[row] ?? ROOT] ?? ROOT, comms[samples.thread[row] ?? 0] ?? 0);
    sums[pair] = (sums[pair] ?? 0) + (weights[row] ?? 0);
  }
  let text = '';
  for (let pair = 1; pair < pairs.size; pair++) {
    const stack = [...tree.framesOf(pairs.parent[pair] ?? ROOT), pairs.frame[pair] ?? 0].reverse();
    text += `${stack.map((id) => names.list[id]).join(';')} ${BigInt(sums[pair] ?? 0)}\n`;
    if (pair % BATCH !== 0) continue;
    yield text;
    text = '';
  }
  yield text;
}

/** A line for each distinct stack, from the thread's name to the leaf. */
export function folded(model: ProfileModel, { event, weight = 'period' }: FoldedOptions): Iterable<string> {
  const column = oneOf('the weight', weight, ['period', 'samples']) === 'period' ? 'period' : 'count';
  return lines(model, sampledEvent(model, event), model.samples[column]);
}
