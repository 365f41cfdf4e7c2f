// What the stacks of stacks/fixtures/shapes.c look like, from leaf() outward. A stripped C library leaves its frames unnamed.
const SHAPES = {
  plain: /^leaf middle outer main (libc ){2}_start$/,
  libc: /^leaf compare (libc )+sorter main (libc ){2}_start$/,
  signal: /^leaf handler (vdso |libc )(libc )+raiser main (libc ){2}_start$/,
  jit: /^leaf middle jit generator main (libc ){2}_start$/,
  thread: /^leaf middle worker libc libc$/,
};

const deepShape = (count) => new RegExp(`^leaf (deep ){${count}}main (libc ){2}_start$`);

/** For the frames of a sample or of `stacks()`. */
function frameWord({ name, binary }) {
  if (binary === null || (binary.startsWith('/tmp/perf-') && binary.endsWith('.map'))) return 'jit';
  if (binary === '[vdso]') return 'vdso';
  return binary.endsWith('/libc.so.6') ? 'libc' : name;
}

/** The stack from leaf() outward, or undefined if it does not pass through there. */
function fromLeaf(frames) {
  const words = frames.map(frameWord);
  return words.includes('leaf') ? words.slice(words.indexOf('leaf')).join(' ') : undefined;
}

/** Each distinct stack through leaf() in a recording, followed by its end unless that is 'complete'. */
async function recordedShapes(path, options) {
  const shapes = new Set();
  for await (const { stack, stackEnd } of require('../..').readSamples(path, { inline: false, ...options })) {
    const shape = stack && fromLeaf(stack);
    if (shape) shapes.add(stackEnd === 'complete' ? shape : `${shape} [${stackEnd}]`);
  }
  return [...shapes].sort();
}

module.exports = { SHAPES, deepShape, fromLeaf, recordedShapes };
