import type { ProfileModel } from './model';

/** A JavaScript function has one row, whether it was inlined or not. It is marked if it mostly was. */
export function markInlinedFunctions(model: ProfileModel): void {
  const { stacks, samples, frames, functions } = model;
  if (!frames.some(({ inlined, fn }) => inlined && fn.kind === 'js')) return;
  const weights = new Float64Array(stacks.size);
  for (let row = 0; row < samples.size; row++) {
    const node = samples.stack[row] ?? 0;
    weights[node] = (weights[node] ?? 0) + (samples.count[row] ?? 0);
  }
  const balance = new Float64Array(functions.length);
  // A node comes after its parent.
  for (let node = stacks.size - 1; node > 0; node--) {
    const [weight = 0, parent = 0] = [weights[node], stacks.parent[node]];
    const { fn, inlined } = model.frame(stacks.frame[node] ?? 0);
    weights[parent] = (weights[parent] ?? 0) + weight;
    balance[fn.id] = (balance[fn.id] ?? 0) + (inlined ? weight : -weight);
  }
  for (const fn of functions) if (fn.kind === 'js') fn.inlined = (balance[fn.id] ?? 0) > 0;
}
