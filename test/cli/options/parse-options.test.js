const { parseOptions } = require('../../../dist/cli/options/parse-options');

const command = {
  operands: 'command',
  options: {
    event: { short: 'e', value: 'events' },
    'all-cpus': { short: 'a' },
    append: {},
    verbose: { short: 'v' },
    'no-inherit': { short: 'i' },
    level: { short: 'z', value: 'n', optionalValue: true },
    repeat: { short: 'r', value: 'n' },
  },
  refused: { iostat: { short: 'I', reason: 'It needs hardware that is not supported.' } },
};
const parse = (line, overrides) => parseOptions('demo', { ...command, ...overrides }, line.split(' '));

test.each(['-e cs', '-ecs', '-aecs', '-ae cs', '--event cs', '--event=cs', '--ev cs'])('%s gives a value', (line) => {
  expect(parse(line).text('event')).toBe('cs');
});

test('options end at the workload or at --', () => {
  expect(parse('-a ls -v').operands).toEqual(['ls', '-v']);
  expect(parse('-a -- -v --help').operands).toEqual(['-v', '--help']);
  expect(parse('one -v two', { operands: 'words' }).operands).toEqual(['one', 'two']);
});

test('a negation undoes what came before it', () => {
  expect(parse('-a --no-all-cpus').flag('all-cpus')).toBe(false);
  expect(parse('-i --inherit').flag('no-inherit')).toBe(false);
  expect(parse('-vv --no-verbose -v').count('verbose')).toBe(1);
  expect(parse('-e a --no-event -e b -e c').all('event')).toEqual(['b', 'c']);
  expect(parse('-v').flag('all-cpus')).toBeUndefined();
});

test('an optional value must be attached', () => {
  expect(parse('-z3').integer('level')).toBe(3);
  expect(parse('-z 3').operands).toEqual(['3']);
});

test.each(['-h', '-ah', '-a --help'])('%s asks for help', (line) => {
  expect(parse(line)).toBe('help');
});

test.each([
  ['--a', '--a is ambiguous', 'It could be --all-cpus, --append.'],
  ['--evnet=cs', 'unknown option --evnet', 'Did you mean --event?'],
  ['-append', 'unknown option -p', 'Did you mean --append?'],
  ['--constructor', 'unknown option --constructor', 'See `perf-node demo --help`.'],
  ['-e', '-e needs a value: <events>', 'See `perf-node demo --help`.'],
  ['--append=1', '--append takes no value', 'See `perf-node demo --help`.'],
  ['-aI', '-I is a perf option that perf-node does not support', 'It needs hardware that is not supported.'],
  ['--iost', '--iostat is a perf option that perf-node does not support', 'It needs hardware that is not supported.'],
])('%s is refused', (line, message, hint) => {
  expect(() => parse(line)).toThrow(expect.objectContaining({ message, hint }));
});

test.each(['x', '1.5', '1e3', '101', '-1'])('%s is not a count from 0 to 100', (text) => {
  expect(() => parse(`-r ${text}`).integer('repeat', 0, 100)).toThrow(`from 0 to 100, not '${text}'`);
});
