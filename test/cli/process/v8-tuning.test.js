const { needs } = require('../../support/needs');
const { NODES } = require('../../support/nodes');
const { run } = require('../../support/run');
const { V8_TUNINGS } = require('../../../dist/cli/process/v8-tuning');

const SCRIPT = `
  const { V8_TUNINGS, withV8Tuning } = require(${JSON.stringify(require.resolve('../../../dist/cli/process/v8-tuning'))});
  const { cachedDataVersionTag: tag } = require('node:v8');
  const usual = tag();
  (async () => {
    for (const name of Object.keys(V8_TUNINGS)) {
      const during = await withV8Tuning([name], () => Promise.reject(tag())).catch((seen) => seen);
      console.log(name, during === usual ? 'usual' : 'changed', tag() === usual ? 'usual' : 'changed');
    }
  })();`;

for (const { major, path, need } of NODES) {
  needs(need).test(`Node ${major} knows each flag, and has the usual ones again even after a failure`, () => {
    const stdout = Object.keys(V8_TUNINGS).map((name) => `${name} changed usual\n`);
    expect(run([path, '-e', SCRIPT])).toMatchObject({ stdout: stdout.join(''), stderr: '' });
  });
}
