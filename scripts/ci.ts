import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { Failure, ROOT } from './bootstrap/shell';
import { installSystemPackages } from './support/system-packages';
import { prepareTests } from './test';

/** npm scripts. `test` builds with cmake-js and ends with test:pmu; `prebuild` builds with binding.gyp. */
const STEPS = ['test', 'test:sanitize', 'prebuild', 'test:package', 'lint'];

/** It changes nothing, so it takes the CPU time that the other steps leave. */
const BACKGROUND_STEP = 'lint';

interface Result {
  passed: boolean;
  line: string;
}

async function runStep(step: string): Promise<Result> {
  const start = performance.now();
  const inBackground = step === BACKGROUND_STEP;
  if (!inBackground) console.log(`\n=== ${step}`);
  const child = inBackground
    ? spawn('nice', ['-n', '19', 'sh', '-c', `npm run ${step} 2>&1`], { cwd: ROOT, stdio: ['ignore', 'pipe', 2] })
    : spawn('npm', ['run', step], { cwd: ROOT, stdio: ['ignore', 1, 2] });
  const [output] = await Promise.all([child.stdout && text(child.stdout), once(child, 'close')]);
  if (output !== null) console.log(`\n=== ${step}\n${output}`);
  const passed = child.exitCode === 0;
  const line = `=== ${step}: ${passed ? 'passed' : 'FAILED'} in ${Math.round((performance.now() - start) / 1000)} s`;
  console.log(line);
  return { passed, line };
}

/** Goes on after a failure, so that one run shows all that is wrong. */
export async function main(names: string[]): Promise<void> {
  const unknown = names.find((name) => !STEPS.includes(name));
  if (unknown !== undefined) throw new Failure(`'${unknown}' is not one of: ${STEPS.join(', ')}`);
  const steps = names.length > 0 ? names : STEPS;
  // Done first, so that two steps never install or build at once.
  installSystemPackages('build', 'test', 'lint');
  prepareTests();

  const background = steps.includes(BACKGROUND_STEP) ? runStep(BACKGROUND_STEP) : undefined;
  const results: Result[] = [];
  for (const step of steps) if (step !== BACKGROUND_STEP) results.push(await runStep(step));
  if (background) results.push(await background);

  const failed = results.filter(({ passed }) => !passed).length;
  console.log(`\n${results.map(({ line }) => line).join('\n')}`);
  console.log(`steps: ${results.length - failed} passed, ${failed} failed`);
  if (failed > 0) process.exitCode = 1;
}
