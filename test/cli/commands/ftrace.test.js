// Tracing itself is tested in test/pmu/ftrace.pmu.js, on a kernel whose tracefs is ours alone.
const { join } = require('node:path');
const { cpuMask } = require('../../../dist/ftrace/settings');
const { cli } = require('../../support/run');
const { scratch } = require('../../support/scratch');

function ftrace(args, config = '') {
  const cwd = scratch({
    config,
    'events/enable': '',
    available_tracers: 'nop',
    available_filter_functions: 'a\nab [m]\nb\n',
  });
  return cli(['ftrace', ...args.split(' ')], { env: { TRACEFS_PATH: cwd, PERF_CONFIG: join(cwd, 'config') } });
}

test.each([
  ['-T schedule:traceoff', /is not a kernel function or a pattern/],
  ['-t function -G schedule', /options are for function_graph/],
  ['--graph-opts depth=x', /one of nosleep-time/],
  ['-m 12', /B, K, M or G/],
  ['-a -p 1', /only one of them/],
  ['latency -T schedule', /ftrace latency is a perf command/],
])('%s is refused', (args, message) => {
  expect(ftrace(args)).toMatchObject({ status: 129, stderr: expect.stringMatching(message) });
});

test.each([
  ['-a', '', 'function_graph'],
  ['trace -a', '[ftrace]\ntracer = function', 'function'],
  ['-G a', '[ftrace]\ntracer = function', 'function_graph'],
  ['-N a', '', 'function'],
])('%s with the config %j asks for %s', (args, config, tracer) => {
  expect(ftrace(args, config).stderr).toContain(`this kernel has no ${tracer} tracer`);
});

test('-F lists functions', () => {
  expect([ftrace('-F').stdout, ftrace('-F *b').stdout]).toEqual(['a\nab [m]\nb\n', 'ab [m]\nb\n']);
});

test('a mask of CPUs has a comma after every 32', () => {
  expect([[0, 4], [31], [0, 32, 65]].map(cpuMask)).toEqual(['11', '80000000', '2,00000001,00000001']);
});
