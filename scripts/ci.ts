import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Failure, ROOT } from './bootstrap/shell';
import { BUILD } from './support/checkout';
import { readResults, RESULTS_VARIABLE } from './support/results';
import { type Step, summary, verdictOf } from './support/summary';
import { installSystemPackages } from './support/system-packages';
import { prepareTests } from './test';

/** npm scripts. `test` builds with cmake-js and ends with test:pmu; `prebuild` builds with binding.gyp. */
const STEPS = ['test', 'test:sanitize', 'test:races', 'prebuild', 'test:package', 'lint'];

/** It changes nothing, so it takes the CPU time that the other steps leave. */
const BACKGROUND_STEP = 'lint';

async function runStep(name: string): Promise<Step> {
  const start = performance.now();
  const inBackground = name === BACKGROUND_STEP;
  const resultsFile = join(BUILD, `${name}.results`);
  rmSync(resultsFile, { force: true });
  if (!inBackground) console.log(`\n=== ${name}`);
  const child = spawn('sh', ['-c', `exec nice -n ${inBackground ? 19 : 0} npm run ${name} 2>&1`], {
    cwd: ROOT,
    env: { ...process.env, [RESULTS_VARIABLE]: resultsFile },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => {
    output += text;
    if (!inBackground) process.stdout.write(text);
  });
  await once(child, 'exit');
  // A process that a test left behind may hold the pipe open for ever.
  if (!child.stdout.closed) await Promise.race([once(child.stdout, 'close'), setTimeout(5000, null, { ref: false })]);
  child.stdout.destroy();
  if (inBackground) console.log(`\n=== ${name}\n${output}`);
  const seconds = Math.round((performance.now() - start) / 1000);
  const step = { name, succeeded: child.exitCode === 0, seconds, output, results: readResults(resultsFile) };
  console.log(verdictOf(step));
  return step;
}

/** A failure is left for the step that needs the build to report. */
async function buildSanitizedInBackground(): Promise<void> {
  const command = ['-n', '19', process.execPath, 'scripts/run.js', 'build-sanitized'];
  await once(spawn('nice', command, { cwd: ROOT, stdio: 'ignore' }), 'exit');
}

/** Goes on after a failure, so that one run shows all that is wrong. */
export async function main(names: string[]): Promise<void> {
  const unknown = names.find((name) => !STEPS.includes(name));
  if (unknown !== undefined) throw new Failure(`'${unknown}' is not one of: ${STEPS.join(', ')}`);
  const chosen = names.length > 0 ? names : STEPS;
  // Done first, so that two steps never install or build at once.
  installSystemPackages('build', 'test', 'lint');
  prepareTests();

  const background = chosen.includes(BACKGROUND_STEP) ? runStep(BACKGROUND_STEP) : undefined;
  // The emulated machine, with which `test` ends, keeps only one CPU busy.
  const builtAhead = names.length === 0 ? background?.then(buildSanitizedInBackground) : undefined;
  const steps: Step[] = [];
  for (const name of chosen.filter((other) => other !== BACKGROUND_STEP)) {
    if (name !== 'test') await builtAhead;
    steps.push(await runStep(name));
  }
  if (background) steps.push(await background);

  console.log(`\n${summary(steps)}`);
  if (!steps.every(({ succeeded }) => succeeded)) process.exitCode = 1;
}
