const { existsSync, readdirSync, readFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { ROOT, run } = require('../support/run');
const { pages } = require('./blocks');
const { anchorsOf, brokenRows, linksOf } = require('./markdown');

const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const PAGES = new Map([...pages(), 'CONTRIBUTING.md', 'SECURITY.md'].map((page) => [page, read(page)]));
const ANCHORS = new Map([...PAGES].map(([page, text]) => [page, anchorsOf(text)]));

const LINKS = [...PAGES].flatMap(([page, text]) =>
  linksOf(text)
    .filter((link) => !/^https?:/.test(link))
    .map((link) => {
      const [path, anchor] = link.split('#');
      return { page, link, anchor, target: path ? join(dirname(page), path) : page };
    }),
);
const linksWhere = (isWrong) => LINKS.filter(isWrong).map(({ page, link }) => `${page}: ${link}`);

test('each link leads to a file, and to a heading that it has', () => {
  const isDead = ({ target, anchor }) =>
    anchor === undefined ? !existsSync(join(ROOT, target)) : !ANCHORS.get(target)?.includes(anchor);
  expect(linksWhere(isDead)).toEqual([]);
});

test('each link leads to something that the tarball holds', () => {
  const packed = ['README.md', 'LICENSE', ...JSON.parse(read('package.json')).files];
  expect(linksWhere(({ target }) => !packed.includes(target.split('/')[0]))).toEqual([]);
});

test('each page can be reached from the README', () => {
  const reached = new Set(['README.md']);
  for (const place of reached) {
    const inFolder = place.endsWith('/') ? readdirSync(join(ROOT, place)).map((file) => place + file) : [];
    const linked = LINKS.filter(({ page }) => page === place).map(({ target }) => target);
    for (const next of [...inFolder, ...linked]) reached.add(next);
  }
  expect([...PAGES.keys()].filter((page) => !reached.has(page))).toEqual([]);
});

test('each page that the code names exists', () => {
  const folders = ['src', 'native', 'scripts', 'examples'];
  const { stdout } = run(['grep', '-rohE', 'docs/[a-z/-]+\\.md', ...folders], { cwd: ROOT });
  const named = stdout.trimEnd().split('\n');
  expect(named.filter((page) => !PAGES.has(page))).toEqual([]);
});

test('each row of a table has as many cells as its header', () => {
  expect([...PAGES].flatMap(([page, text]) => brokenRows(text).map((line) => `${page}:${line}`))).toEqual([]);
});

test('a page is read as GitHub reads it', () => {
  const code = ['```sh', '# no heading', '| [no](link)', '```'];
  const table = ['| a | b |', '| - | - |', '| `x\\|y` | [`c`](c.md#d) |', '| `x|y` | e |', '', '| no | header |'];
  const page = ['# `stat()`, twice', '## `stat()`, twice', '`[no](link)`', ...code, ...table].join('\n');
  expect(anchorsOf(page)).toEqual(['stat-twice', 'stat-twice-1']);
  expect(linksOf(page)).toEqual(['c.md#d']);
  expect(brokenRows(page)).toEqual([11, 13]);
});
