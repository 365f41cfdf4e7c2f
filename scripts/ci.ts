import { spawnSync } from 'node:child_process';
import { Failure, ROOT } from './bootstrap/shell';

/** npm scripts. `test` builds with cmake-js and ends with test:pmu; `prebuild` builds with binding.gyp. */
const STEPS = ['test', 'lint', 'test:sanitize', 'prebuild', 'test:package'];

function runStep(step: string): { passed: boolean; line: string } {
  console.log(`\n=== ${step}`);
  const start = performance.now();
  const passed = spawnSync('npm', ['run', step], { cwd: ROOT, stdio: ['ignore', 1, 2] }).status === 0;
  const line = `=== ${step}: ${passed ? 'passed' : 'FAILED'} in ${Math.round((performance.now() - start) / 1000)} s`;
  console.log(line);
  return { passed, line };
}

/** Goes on after a failure, so that one run shows all that is wrong. */
export function main(names: string[]): void {
  const unknown = names.find((name) => !STEPS.includes(name));
  if (unknown !== undefined) throw new Failure(`'${unknown}' is not one of: ${STEPS.join(', ')}`);
  const results = (names.length > 0 ? names : STEPS).map(runStep);
  const failed = results.filter(({ passed }) => !passed).length;
  console.log(`\n${results.map(({ line }) => line).join('\n')}`);
  console.log(`steps: ${results.length - failed} passed, ${failed} failed`);
  if (failed > 0) process.exitCode = 1;
}
