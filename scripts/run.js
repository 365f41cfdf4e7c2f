// The way into every npm script: `node scripts/run.js TASK [ARGUMENT...]` calls `main` of scripts/TASK.ts.
// This file and bootstrap/ are JavaScript because they run before any package is installed.
const { installNpmPackages } = require('./bootstrap/npm-packages');
const { Failure, say } = require('./bootstrap/shell');

const NEED_TEST_TOOLS = ['ci', 'check', 'test', 'test-sanitize', 'test-races', 'test-package', 'lint', 'docs'];

async function main([task = '', ...args] = process.argv.slice(2)) {
  installNpmPackages({ testTools: NEED_TEST_TOOLS.includes(task) });
  require('./bootstrap/typescript');
  await require(`./${task}.ts`).main(args);
}

main().catch((error) => {
  if (!(error instanceof Failure)) throw error;
  say(error.message);
  process.exitCode = 1;
});
