// The way into every npm script: `node scripts/run.js TASK [ARGUMENT...]` calls `main` of scripts/TASK.ts.
const { Failure, say } = require('./bootstrap/shell');

async function main([task = '', ...args] = process.argv.slice(2)) {
  require('./bootstrap/typescript');
  await require(`./${task}.ts`).main(args);
}

main().catch((error) => {
  if (!(error instanceof Failure)) throw error;
  say(error.message);
  process.exitCode = 1;
});
