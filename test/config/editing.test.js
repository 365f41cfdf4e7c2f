const { config } = require('../../dist/config/api');
const { chosenFile } = require('./in-process');

const file = chosenFile();

test.each([
  ['keeps the comment and spacing', '[a]\n  k   =  old  ; why\n', '[a]\n  k   =  new  ; why\n'],
  ['keeps quotes', '[a]\nk = "old"\n', '[a]\nk = "new"\n'],
  ['changes the one in force', '[a]\nk=1\n[b]\nk=2\n[A]\nK=3\n', '[a]\nk=1\n[b]\nk=2\n[A]\nK=new\n'],
  ['replaces continued lines', '[a]\nk = one \\\n  two # c\nz = 1\n', '[a]\nk = new # c\nz = 1\n'],
  ['fills an empty value', '[a]\nk = # c\n', '[a]\nk = new # c\n'],
  ['shares a line with the header', '[a] k = 1\n', '[a] k = new\n'],
  ['leaves an equal value as spelled', '[a]\nk = n"e"w\n', '[a]\nk = n"e"w\n'],
  ['adds in the style of its section', '[a]\n  b="x # y"\n\n# z\n[z]\n', '[a]\n  b="x # y"\n  k=new\n\n# z\n[z]\n'],
  ['adds to an empty section', '[a] # c\n[z]\n', '[a] # c\n\tk = new\n[z]\n'],
  ['adds a section', '# only this\n', '# only this\n[a]\n\tk = new\n'],
  ['is not misled by two headers on a line', '[a][z]\n', '[a][z]\n[a]\n\tk = new\n'],
  ['is not swallowed by a last backslash', '[a]\nb = 1\\', '[a]\nb = 1\\\n\nk = new'],
  ['starts a file', '', '[a]\n\tk = new\n'],
])('set %s', (_, before, after) => {
  file.write(before);
  config.set('a.k', 'new');
  expect(file.read('utf8')).toBe(after);
});

test.each([
  ['removes every assignment', '[a]\n k=1\nz=2\n[a]\nk=3\\\n4\n', '[a]\nz=2\n[a]\n'],
  ['keeps a comment', '[a]\n\tk = 1 # why\n', '[a]\n\t# why\n'],
  ['keeps a header', '[a]k=1\nz=2\n', '[a]\nz=2\n'],
  ['adds no final newline', '[a]\r\nk=1\r\nk=2', '[a]'],
])('unset %s', (_, before, after) => {
  file.write(before);
  expect([config.unset('a.k'), config.unset('a.k')]).toEqual([true, false]);
  expect(file.read('utf8')).toBe(after);
});

const utf16 = (text) => Buffer.from(text, 'utf16le');
const CLEAN = '# café\n[report]\n  children = no\n  group = no\n[man "é"]\n  cmd = "déjà vu"\n';
const EDITED = '# café\n[report]\n  children = yes\n[man "é"]\n  cmd = "déjà vu"\n[new]\n  key = ñ\n';

describe.each([
  ['a byte-order mark', (text) => `\ufeff${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['CR', (text) => text.replaceAll('\n', '\r')],
  ['UTF-16LE and CRLF', (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['UTF-16BE', (text) => utf16(`\ufeff${text}`).swap16()],
  ['UTF-16 without a mark', utf16],
  ['Latin-1', (text) => Buffer.from(text, 'latin1')],
  ['no final newline', (text) => text.trimEnd()],
  ['tabs', (text) => text.replaceAll('  ', '\t')],
  ['sections in capitals', (text) => text.replace('report', 'REPORT')],
])('a file with %s', (_, save) => {
  test('reads as the clean one', () => {
    file.write(save(CLEAN));
    expect(config.list()).toMatchObject([
      { key: 'report.children', value: false, line: 3 },
      { key: 'report.group', value: false, line: 4 },
      { key: 'man.é.cmd', value: 'déjà vu', line: 6 },
    ]);
  });

  test('keeps its form', () => {
    file.write(save(CLEAN));
    config.set({ 'report.children': 'yes', 'new.key': 'ñ' });
    config.unset('report.group');
    expect(file.read('latin1')).toBe(Buffer.from(save(EDITED)).toString('latin1'));
  });
});

test('a documented name in capitals is read, and respelled for perf when set', () => {
  file.write('[STAT]\nBIG-NUM = OFF\nNO-CSV-SUMMARY = ON\n');
  expect(config.get('stat.big-num')).toBe(false);
  config.set('Stat.Big-Num', true);
  expect(file.read('utf8')).toBe('[STAT]\nbig-num = true\nNO-CSV-SUMMARY = ON\n');
});

test('one Latin-1 comment does not garble UTF-8 values', () => {
  file.write(Buffer.concat([Buffer.from('# \xe9\n', 'latin1'), Buffer.from('[a]\nb = €\n')]));
  expect(config.get('a.b')).toBe('€');
});

test('what Latin-1 cannot hold is refused', () => {
  file.write(Buffer.from(CLEAN, 'latin1'));
  expect(() => config.set('a.b', '€')).toThrow("is in Latin-1, which cannot hold '€'");
  expect(file.read('latin1')).toBe(CLEAN);
});

test('UTF-16 that is cut short is refused', () => {
  file.write(utf16(`\ufeff${CLEAN}`).subarray(0, -1));
  expect(() => config.list()).toThrow('begins as UTF-16LE text, but is not valid as such');
});
