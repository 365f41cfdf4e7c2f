import type { ProfileModel } from './model';

/** By frame: how many samples have it in their stack, counting each time that it occurs there. */
function samplesThrough({ stacks, samples, frames }: ProfileModel): Float64Array {
  const ofNode = new Float64Array(stacks.size).fill(0);
  for (let row = 0; row < samples.size; row++) {
    const node = samples.stack[row] ?? 0;
    ofNode[node] = (ofNode[node] ?? 0) + (samples.count[row] ?? 0);
  }
  const ofFrame = new Float64Array(frames.length);
  // A node comes after its parent.
  for (let node = stacks.size - 1; node > 0; node--) {
    const count = ofNode[node] ?? 0;
    const parent = stacks.parent[node] ?? 0;
    const frame = stacks.frame[node] ?? 0;
    ofNode[parent] = (ofNode[parent] ?? 0) + count;
    ofFrame[frame] = (ofFrame[frame] ?? 0) + count;
  }
  return ofFrame;
}

/** A JavaScript function has one row, whether it was inlined or not. It is marked as inlined if it mostly was. */
export function markInlinedFunctions(model: ProfileModel): void {
  const { frames, functions } = model;
  if (!frames.some(({ inlined, fn }) => inlined && fn.kind === 'js')) return;
  const counts = samplesThrough(model);
  const balance = new Float64Array(functions.length);
  frames.forEach(({ id, fn, inlined }) => {
    balance[fn.id] = (balance[fn.id] ?? 0) + (inlined ? 1 : -1) * (counts[id] ?? 0);
  });
  for (const fn of functions) if (fn.kind === 'js') fn.inlined = (balance[fn.id] ?? 0) > 0;
}
