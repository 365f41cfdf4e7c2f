const { ROOT, run } = require('../../support/run');

test('each command has a reference page that matches its option table', () => {
  const { status, stderr } = run([process.execPath, 'scripts/run.js', 'docs', '--check'], { cwd: ROOT });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});
