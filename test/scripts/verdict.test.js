const { call } = require('./call');

test('a guest passes a file only by saying so', () => {
  const consoles = [
    '# a\nℹ pass 2\n# a ended with status 0\n',
    'Kernel panic\n',
    '# a\nℹ pass 2\nKernel panic\n',
    '# a\nℹ pass 2\n# a ended with status 1\n',
    '# a\nℹ pass 0\n# a ended with status 0\n',
    '# a\n# a ended with status 0\n# b\nℹ pass 2\n# b ended with status 0\n',
  ];
  const { stdout } = call('pmu/verdict', `${JSON.stringify(consoles)}.map((text) => script.failureOf('a', text))`);
  expect(JSON.parse(stdout)).toEqual([
    null,
    'never started',
    'never ended',
    'failed',
    'passed no test',
    'passed no test',
  ]);
});
