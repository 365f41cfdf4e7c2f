// The thread in which `stacks()` does its work.
import { serveTasks } from '../system/worker-task';
import { readStacks } from './read-stacks';
import type { StacksOptions } from './stack-types';

serveTasks({
  stacks: (input: StacksOptions, { onWarning }: StacksOptions) => readStacks({ ...input, onWarning }),
});
