const { definitionLines, removalLine } = require('../../dist/probe/definition');
const { parseFilter } = require('../../dist/probe/syntax/filter');
const { parseLines, parseProbe } = require('../../dist/probe/syntax/point');
const { failure } = require('./support');

test.each([
  ['f', { function: 'f', onReturn: false }],
  ['f+0x10', { function: 'f', offset: 16 }],
  ['f@dir/a.c:3', { function: 'f', file: 'dir/a.c', line: 3 }],
  ['f%return@a.c', { function: 'f', file: 'a.c', onReturn: true }],
  ['a.c:30', { function: undefined, file: 'a.c', line: 30 }],
  ['a.c;x=*', { file: 'a.c', pattern: 'x=*' }],
  ['f.part.0', { function: 'f.part.0', file: undefined }],
  ['g:e=ns::C::f:2', { function: 'ns::C::f', line: 2 }],
  ['C::operator\\+\\=', { function: 'C::operator+=' }],
  ['my\\ a\\+b.c:4', { file: 'my a+b.c', line: 4 }],
  ['f\\@GLIBC_2.2.5', { function: 'f@GLIBC_2.2.5', file: undefined }],
])('the point %s', (text, point) => {
  expect(parseProbe(text).point).toMatchObject(point);
});

test.each([
  ['f:2+3', { function: 'f', first: 2, last: 4 }],
  ['ns::f@a.cc:2-3', { function: 'ns::f', file: 'a.cc', first: 2, last: 3 }],
  ['a.c', { function: undefined, file: 'a.c', first: undefined }],
])('the lines %s', (text, lines) => {
  expect(parseLines(text)).toMatchObject(lines);
});

test.each([
  ...['f\n-:other/event', 'f x\0', 'a/b=f', '1a=f', 'g.x:e=f', `${'e'.repeat(64)}=f`, '=f', 'f+1:2', 'f%retur', 'f:x'],
  ...['f a#b', 'f a-b=x', 'f x:u7', 'f x:', 'f x->', 'f x[y]', 'f x[9999999999]', 'f +8(%di', 'f +8(x)', 'f \\"text"'],
  ...['f $nothing', 'f all=$vars', `f ${'n'.repeat(33)}=x`, `f${' x'.repeat(129)}`],
])('%j is no probe', (text) => {
  expect(failure(() => parseProbe(text)).code).toBe('ERR_PROBE_SYNTAX');
});

test('a malformed SDT event, and text that is empty or too long, are refused', () => {
  expect(failure(() => parseProbe('%sdt_libc:setjmp+4')).message).toContain('SDT');
  expect(failure(() => parseProbe(' ')).code).toBe('ERR_INVALID_ARGUMENT');
  expect(failure(() => parseProbe('f'.repeat(4097))).message).toContain('at most 4096');
});

test('filters combine globs', () => {
  const kept = (filter) => ['foo', 'foobar', 'fizzbar', 'bar'].filter(parseFilter(filter));
  expect(kept('!foo* & *bar')).toEqual(['fizzbar', 'bar']);
  expect(kept('foo | f* & *bar')).toEqual(['foo', 'foobar', 'fizzbar']);
  expect(kept('!([!b]*)')).toEqual(['bar']);
  for (const bad of ['a b', '(a', 'a &', 'a)', `${'!'.repeat(99)}a`])
    expect(failure(() => kept(bad)).code).toBe('ERR_PROBE_SYNTAX');
});

test('whatever made them, names, places, arguments and paths are checked again before they form a line', () => {
  const good = {
    group: 'g',
    name: 'e',
    onReturn: false,
    executable: '/a',
    places: [{ at: '0x1', arguments: ['a=%di'] }],
  };
  expect(definitionLines(good)).toEqual(['p:g/e /a:0x1 a=%di']);
  const faults = [
    ...[{ name: 'e\n' }, { group: 'g/x' }, { executable: '/a b' }, { executable: '/a#' }, { executable: '/à' }],
    { places: [{ at: '0x1\n', arguments: [] }] },
    { places: [{ at: '0x1', arguments: ['a=%di\n-:g/x'] }] },
    { executable: undefined, places: [{ at: 'f g+0', arguments: [] }] },
  ];
  for (const fault of faults)
    expect(failure(() => definitionLines({ ...good, ...fault })).code).toBe('ERR_PROBE_SYNTAX');
  // Without a name the kernel would delete the whole group.
  expect(failure(() => removalLine({ group: 'g', name: '' })).code).toBe('ERR_PROBE_SYNTAX');
});
