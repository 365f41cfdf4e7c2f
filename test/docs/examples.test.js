// CONTRIBUTING.md tells how to write an example. For one page: npm test -- -i test/docs -t docs/PAGE.md
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { ROOT, run } = require('../support/run');
const { blocksIn, blocksOf, LANGUAGES, pages } = require('./blocks');
const { folderFor, follow, home, install } = require('./reader');

const ALL = pages().flatMap((page) => blocksIn(page).map((block) => ({ ...block, page })));
const placeOf = ({ page, line }) => `${page}:${line}`;
const asRoot = needs('root', 'tracefs', 'gcc', 'make', 'perf', 'go', 'gdb');

beforeAll(install);

test(`each block names one of the languages ${LANGUAGES.join(', ')}`, () => {
  expect(ALL.filter(({ language }) => !LANGUAGES.includes(language)).map(placeOf)).toEqual([]);
});

test.each(ALL.filter(({ language }) => language === 'json'))('$page:$line is JSON', ({ code }) => {
  expect(() => JSON.parse(code)).not.toThrow();
});

test('the TypeScript blocks have no type error', () => {
  const files = ALL.filter(({ language, program }) => language === 'ts' && program).map((block) => {
    const file = `${placeOf(block).replace(/\W/g, '-')}.mts`;
    writeFileSync(join(home, file), block.program);
    return file;
  });
  const options = '--noEmit --strict --skipLibCheck --module node16 --target es2022 --lib esnext --types node';
  const tsc = join(ROOT, 'node_modules', '.bin', 'tsc');
  expect(run([tsc, ...options.split(' '), ...files], { cwd: home })).toMatchObject({ status: 0, stdout: '' });
});

for (const page of new Set(ALL.filter(({ program }) => program).map((block) => block.page))) {
  asRoot.describe(page, () => {
    let folder;
    beforeAll(async () => (folder = await folderFor(page)));
    test.each(ALL.filter((block) => block.page === page && block.program))('line $line runs', (block) =>
      follow(block, folder),
    );
  });
}

asRoot.test('a wrong example fails, unless it says why it cannot run', async () => {
  const page = [
    ['sh', 'perf-node stat --no-such-option true | cat\ntrue'],
    ['console', '$ perf-node no-such-command && true\noutput\n$ true'],
    ['js', "require('perf-node').noSuchFunction();"],
    ['sh', 'false  # needs luck'],
    ['js', '// Fragment: part of a server\nnoSuchFunction();'],
  ];
  const blocks = blocksOf(page.map(([language, code]) => `\`\`\`${language}\n${code}\n\`\`\`\n`).join('\n'));
  expect(blocks.map(({ program }) => program !== '')).toEqual([true, true, true, false, false]);
  const folder = await folderFor('wrong.md');
  for (const block of blocks.slice(0, 3)) await expect(follow(block, folder)).rejects.toThrow(/^ended with \d/);
});
