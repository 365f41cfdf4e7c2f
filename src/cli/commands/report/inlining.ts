/**
 * Runs `work` while V8 does not inline. Most of a flat report's code runs for a moment only, and compiling it with
 * inlining takes a third of all CPU time. The flag is put back, since bytecode is kept only under the usual flags.
 */
export async function withoutInlining(work: () => Promise<void>): Promise<void> {
  const { setFlagsFromString } = await import('node:v8');
  setFlagsFromString('--no-turbo-inlining');
  try {
    await work();
  } finally {
    setFlagsFromString('--turbo-inlining');
  }
}
