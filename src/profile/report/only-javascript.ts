import { ANY_JIT } from '../../symbols/binary';
import { type ProfileBinary, type ProfileEvent, type ProfileFunction, ProfileModel } from '../model';
import { isScript, roleOf } from '../roles';
import { ROOT } from '../stack-table';

const GENERATED: ProfileBinary = { path: ANY_JIT, name: ANY_JIT, buildId: undefined, generated: true };
const OTHER: ProfileBinary = { path: '[other]', name: '[other]', buildId: undefined, generated: false };

/** Stands for the samples that have no JavaScript to count towards, so that none is lost. */
function addRest({ functions, frames }: ProfileModel, { hasStacks }: ProfileEvent): number {
  const name = hasStacks ? '[no JavaScript]' : '[other code, whose callers were not recorded]';
  const names = { named: true, label: name, name };
  const fn: ProfileFunction = { id: functions.length, kind: 'native', ...names, binary: undefined, inlined: false };
  functions.push(fn);
  const place = { binary: OTHER, address: 0, offset: 0, hex: undefined, file: undefined, line: undefined };
  return frames.push({ id: frames.length, fn, inlined: false, ...place }) - 1;
}

/** The samples of one event, with all other code counted towards the JavaScript that called it. Ids stay the same. */
export function onlyJavaScript(source: ProfileModel, event: ProfileEvent): ProfileModel {
  const { samples, stacks } = source;
  const model = new ProfileModel(source.features, source.contents);
  const kept = source.functions.map((fn) => isScript(roleOf(fn)));
  for (const thread of source.threads) model.threads.push(thread);
  for (const fn of source.functions) model.functions.push(fn);
  for (const frame of source.frames) model.frames.push(kept[frame.fn.id] ? { ...frame, binary: GENERATED } : frame);
  source.details.forEach((detail, id) => (model.details[id] = detail));
  const rest = addRest(model, event);

  const copies = new Int32Array(stacks.size);
  for (let node = 1; node < stacks.size; node++) {
    const [above, frame] = [copies[stacks.parent[node] ?? ROOT] ?? ROOT, stacks.frame[node] ?? 0];
    copies[node] = kept[source.frame(frame).fn.id] ? model.stacks.child(above, frame) : above;
  }
  for (let row = 0; row < samples.size; row++) {
    if (samples.event[row] !== event.id) continue;
    const copy = copies[samples.stack[row] ?? ROOT] ?? ROOT;
    const stack = copy === ROOT ? model.stacks.child(ROOT, rest) : copy;
    model.samples.add({ ...samples.row(row), stack, frame: model.stacks.frame[stack] ?? 0 }, samples.count[row]);
  }
  return model;
}
