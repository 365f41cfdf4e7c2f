const { config } = require('../../dist/config/api');
const { needs } = require('../support/needs');
const { perf, run } = require('../support/run');
const { chosenFile } = require('./in-process');

const file = chosenFile();
const perfConfig = (...args) => perf(['config', ...args], { env: { PERF_CONFIG: file.path } });
const listed = () =>
  config
    .list()
    .map(({ key, text }) => `${key}=${text}\n`)
    .join('');

function generator(seed) {
  let state = seed;
  const below = (limit) => Math.floor(((state = (state * 48271) % 0x7fffffff) / 0x7fffffff) * limit);
  const pick = (...choices) => choices[below(choices.length)];
  const some = (most, make) => Array.from({ length: below(most + 1) }, make).join('');
  const blank = () => pick('', '', ' ', '\t', '  ');
  const comment = () => pick('', '', '', '# note', ' ; "open', ' # \\');
  const name = () => pick('k', 'K', 'key', 'Key', 'kEY', 'a-b', 'a_b', 'x9');
  const plain = () => pick('v', 'W', '1', 'é', '日本', '=', '[', ']', "'", '\\\\', '\\"', '\\t', '\\n', '\\b', '\\\n');
  const piece = () =>
    pick(plain(), plain(), pick(' ', '\t', '\v', '\f'), `"${some(3, () => pick(plain(), ' ', '#', ';', 'à'))}"`);
  const subsection = () =>
    `${pick(' ', '\t ')}"${some(3, () => pick('s', 'S', ' ', '.', ']', '\\"', '\\\\', '\\n', 'é'))}"`;
  const header = () => `[${pick('one', 'ONE', 'two', 'one.Two', 'x-1', '_')}${pick('', '', subsection())}]`;
  const assignment = () => `${name()}${blank()}=${blank()}${some(5, piece)}`;
  const line = () =>
    `${blank()}${pick(header(), assignment(), assignment(), assignment(), '', header() + assignment())}${comment()}`;
  return {
    below,
    pick,
    file() {
      const text = `${pick('', '', '\ufeff')}${header()}\n${some(14, () => `${line()}\n`)}${pick('', line())}`;
      return pick(text, text.replaceAll('\n', '\r\n'));
    },
    key: () => `${pick('one', 'two', 'three', 'one.two', 'one.S "q" \\', 'two.à')}.${pick('k', 'key', 'kEY', 'fresh')}`,
    value: () => some(6, () => pick(...' \t\n\r\b\v\f\x1b\\"#;=[]an\u00a0à€😀')),
  };
}

const { test: withPerf } = needs('perf');

withPerf('generated files read as perf reads them', () => {
  const random = generator(20240301);
  for (let round = 0; round < 60; round++) {
    const content = random.file();
    file.write(content);
    const { stdout, stderr } = perfConfig('-l');
    expect({ content, stdout: listed(), stderr: '' }).toEqual({ content, stdout, stderr });
  }
});

withPerf('damaged files are refused just when perf refuses them', () => {
  const random = generator(77123);
  let refused = 0;
  for (let round = 0; round < 60; round++) {
    const characters = [...random.file().replace(/[à\ufeff]/g, '')];
    characters.splice(random.below(characters.length), random.below(2), random.pick(...'"\\[]=\n#. '));
    const content = characters.join('');
    file.write(content);
    const theirs = perfConfig('-l');
    if (theirs.stderr.includes('bad config file')) {
      refused++;
      expect(listed).toThrow(expect.objectContaining({ code: 'ERR_CONFIG_SYNTAX' }));
    } else {
      expect({ content, stdout: listed() }).toEqual({ content, stdout: theirs.stdout });
    }
  }
  expect(refused).toBeGreaterThan(10);
  expect(refused).toBeLessThan(50);
});

withPerf('perf reads back whatever is set, and all else as it was', () => {
  const random = generator(991177);
  for (let round = 0; round < 60; round++) {
    file.write(random.file());
    const wanted = new Map(config.list().map(({ key, text }) => [key, text]));
    for (let change = 0; change < 4; change++) {
      const key = random.pick(random.key(), [...wanted.keys()][random.below(wanted.size)] ?? random.key());
      if (change === 2) {
        expect(config.unset(key)).toBe(wanted.delete(key));
      } else {
        wanted.set(key, random.value());
        config.set(key, wanted.get(key));
      }
    }
    expect(new Map(config.list().map(({ key, text }) => [key, text]))).toEqual(wanted);
    expect(perfConfig('-l')).toMatchObject({ stdout: listed(), stderr: '' });
  }
});

withPerf('a file that perf wrote is read', () => {
  file.write('');
  perfConfig('report.children=false', 'call-graph.order=caller', 'a.b=two words');
  expect(['report.children', 'call-graph.order', 'a.b'].map((key) => config.get(key))).toEqual([
    false,
    'caller',
    'two words',
  ]);
});

withPerf('the longest key and value that can be set are ones that perf reads', () => {
  const [key, value] = [`${'s'.repeat(128)}.${'n'.repeat(126)}`, 'v'.repeat(1022)];
  const inSubsection = `s.${'u'.repeat(126)}.n`;
  file.write('');
  config.set({ [key]: value, [inSubsection]: 1 });
  expect(perfConfig('-l').stdout).toBe(`${key}=${value}\n${inSubsection}=1\n`);
});

withPerf('no value that can be set for a documented variable upsets perf', () => {
  const texts = '0 1 8k 0x10 70000 5g -1 .5 yes none branch Flat fp fp,8 lbr dwarf,0 dwarf,64 dwarf,70000 auto'.split(
    ' ',
  );
  const keys = config.describe().flatMap(({ key, type }) => (key.includes('<') || type === 'string' ? [] : key));
  for (const text of ['', ...texts]) {
    file.write('');
    for (const key of keys) {
      try {
        config.set(key, text);
      } catch (error) {
        expect(error.code).toBe('ERR_INVALID_ARGUMENT');
      }
    }
    expect(perfConfig('-l')).toMatchObject({ stdout: listed(), stderr: '' });
  }
});

const MANUAL = '/usr/share/man/man1/perf-config.1.gz';

needs({ "perf's manual": require('node:fs').existsSync(MANUAL) }).test('every variable in the manual is known', () => {
  const text = run(['gzip', '-dc', MANUAL]).stdout.replace(/\\&|\\(?=-)/g, '');
  const keys = text.slice(text.indexOf('"Variables"')).match(/(?<=^|, )[a-z-]{2,}\.[a-z][a-z_-]+(?=$|,|:$)/gm);
  expect(keys.length).toBeGreaterThan(60);
  const known = config.describe().map(({ key }) => key);
  expect(keys.filter((key) => !known.includes(key))).toEqual([]);
});
