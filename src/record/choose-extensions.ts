import { buildIdCache } from './build-id-cache';
import { busyChildren } from './busy-children';
import type { RecordExtension } from './extension';
import { JsNames } from './js-names';
import { LoopWatch, watchesLoops } from './loop-watch';
import type { Plan, Warn } from './plan';
import type { SampledTasks } from './target';

/** The extensions that a recording needs. */
export function extensionsFor(plan: Plan, target: SampledTasks): RecordExtension[] {
  const extensions: RecordExtension[] = [];
  if (plan.options.js !== false) extensions.push(new JsNames(plan, target));
  if (target.kind === 'tasks' && plan.options.pid !== undefined && !plan.options.tree) extensions.push(busyChildren());
  if (watchesLoops(plan, target)) extensions.push(new LoopWatch(plan, target));
  if (plan.buildIds === 'cache') extensions.push(buildIdCache(plan));
  if (plan.tracer) extensions.push(plan.tracer);
  return extensions;
}

/** Runs a hook of each extension. A hook that fails gives a warning, and the recording goes on. */
export async function runHooks(
  extensions: readonly RecordExtension[],
  warn: Warn,
  hook: (extension: RecordExtension) => void | Promise<void>,
): Promise<void> {
  for (const extension of extensions) {
    try {
      await hook(extension);
    } catch (error) {
      warn(error instanceof Error ? error.message : String(error));
    }
  }
}
