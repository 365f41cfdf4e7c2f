const { ROOT, run } = require('../../support/run');

test('the reference pages match the option tables and the doc comments', () => {
  const { status, stderr } = run([process.execPath, 'scripts/run.js', 'docs', '--check'], { cwd: ROOT });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});
