const { call } = require('./call');

const stack = (title, modules) =>
  [`  ${title}:`, ...['libtsan.so', ...modules].map((name, at) => `    #${at} <null> <null> (${name}+0x10)`)].join(
    '\n',
  );

function report(first, second, location = 'heap block of size 8') {
  const parts = [stack('Write of size 8', first), stack('Previous read of size 8', second)];
  const origins = [
    stack(`Location is ${location}`, ['perf_node.node']),
    stack('Thread T1 (tid=2) created', ['perf_node.node']),
  ];
  return `==================\nWARNING: ThreadSanitizer: data race\n${[...parts, ...origins].join('\n\n')}\n==================\n`;
}

test("only what the addon does counts among ThreadSanitizer's reports, and so does any other complaint", () => {
  const ours = ['libelf.so.1', 'perf_node.node', 'node'];
  const nodes = ['node', 'perf_node.node'];
  const logs = [
    [report(ours, nodes), 1],
    [`${report(nodes, nodes)}ThreadSanitizer: reported 1 warnings\n`, 0],
    [report(ours, ours, 'file descriptor 9'), 0],
    ['FATAL: ThreadSanitizer: unexpected memory mapping\n', 1],
  ];
  const counts = `${JSON.stringify(logs)}.map(([log]) => script.addonReports(log).length)`;
  expect(JSON.parse(call('support/race-reports', counts).stdout)).toEqual(logs.map(([, count]) => count));
});
