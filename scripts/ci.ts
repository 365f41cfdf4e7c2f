import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Failure, ROOT } from './bootstrap/shell';
import { inBackground, type Outcome, task } from './support/background';
import { BUILD } from './support/checkout';
import { installTestNodes, NODE_VARIABLE, NODE_VERSIONS } from './support/downloads';
import { readResults, RESULTS_VARIABLE } from './support/results';
import { type Step, summary, verdictOf } from './support/summary';
import { installSystemPackages } from './support/system-packages';
import { prepareTests } from './test';

/** npm scripts. `test` builds with cmake-js and includes test:pmu; `prebuild` builds with binding.gyp. */
const STEPS = ['test', 'test:sanitize', 'test:races', 'prebuild', 'test:package', 'lint'];

/** Work of this niceness takes only the CPU time that the tests leave. */
const SPARE_TIME = 19;
const NEWEST_NODE = Object.keys(NODE_VERSIONS).at(-1);

async function inForeground(command: readonly string[], env: NodeJS.ProcessEnv): Promise<Outcome> {
  const options = { cwd: ROOT, env };
  const child = spawn('sh', ['-c', 'exec "$@" 2>&1', 'sh', ...command], { ...options, stdio: ['ignore', 'pipe', 2] });
  let output = '';
  child.stdout?.setEncoding('utf8').on('data', (text: string) => {
    output += text;
    process.stdout.write(text);
  });
  await once(child, 'exit');
  // A process that a test left behind may hold the pipe open for ever.
  if (child.stdout?.closed === false) {
    await Promise.race([once(child.stdout, 'close'), setTimeout(5000, null, { ref: false })]);
  }
  child.stdout?.destroy();
  return { succeeded: child.exitCode === 0, output };
}

/** With a niceness the step runs in the background, and its output is shown when it ends. */
async function runStep(name: string, niceness?: number): Promise<Step> {
  const start = performance.now();
  const resultsFile = join(BUILD, `${name}.results`);
  rmSync(resultsFile, { force: true });
  const command = ['npm', 'run', name];
  const node = name === 'test' ? { [NODE_VARIABLE]: NEWEST_NODE } : {};
  const env = { ...node, ...process.env, [RESULTS_VARIABLE]: resultsFile };
  if (niceness === undefined) console.log(`\n=== ${name}`);
  const outcome = await (niceness === undefined ? inForeground(command, env) : inBackground(command, niceness, env));
  if (niceness !== undefined) console.log(`\n=== ${name}\n${outcome.output}`);
  const seconds = Math.round((performance.now() - start) / 1000);
  const step = { name, ...outcome, seconds, results: readResults(resultsFile) };
  console.log(verdictOf(step));
  return step;
}

async function inTurn(names: readonly string[], niceness?: number): Promise<Step[]> {
  const steps: Step[] = [];
  for (const name of names) steps.push(await runStep(name, niceness));
  return steps;
}

/** Done first, so that two steps never install or build at once. The build goes on during the downloads. */
async function prepare(): Promise<void> {
  installSystemPackages('build');
  const built = inBackground(task('build'), 0);
  installSystemPackages('test', 'lint', 'sanitize', 'prebuild', 'emulator');
  installTestNodes();
  process.stdout.write((await built).output);
  prepareTests();
}

/**
 * Two lanes keep the CPUs busy while tests wait. Each column ends before the next begins:
 *
 *     test                 | test:sanitize, test:races
 *     lint, later builds   | prebuild, test:package
 */
async function runAll(): Promise<Step[]> {
  await prepare();
  const linted = runStep('lint', SPARE_TIME);
  // A failure here is left for the step that needs the build to report.
  const built = linted.then(() => inBackground(task('build-ahead'), SPARE_TIME));
  const tested = await runStep('test');
  await built;
  const rest = await Promise.all([inTurn(['test:sanitize', 'test:races']), inTurn(['prebuild', 'test:package'], 3)]);
  return [tested, ...rest.flat(), await linted];
}

/** Goes on after a failure, so that one run shows all that is wrong. */
export async function main(names: string[]): Promise<void> {
  const unknown = names.find((name) => !STEPS.includes(name));
  if (unknown !== undefined) throw new Failure(`'${unknown}' is not one of: ${STEPS.join(', ')}`);
  const steps = await (names.length > 0 ? inTurn(names) : runAll());
  console.log(`\n${summary(steps)}`);
  if (!steps.every(({ succeeded }) => succeeded)) process.exitCode = 1;
}
