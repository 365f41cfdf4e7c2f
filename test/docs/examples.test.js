// CONTRIBUTING.md tells how to write an example. For one page: npm test -- -i test/docs -t docs/PAGE.md
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { ROOT, run } = require('../support/run');
const { blocksIn, blocksOf, LANGUAGES, pages } = require('./blocks');
const { folderFor, follow, home, install, READS_AS_NOBODY } = require('./reader');

const ALL = pages().flatMap((page) => blocksIn(page).map((block) => ({ ...block, page })));
/** The examples of the API reference are many, and some change the machine, so they are only type-checked. */
const TO_RUN = ALL.filter(({ page }) => page !== 'docs/api.md');
const placeOf = ({ page, line }) => `${page}:${line}`;
const TOOLS = ['gcc', 'make', 'go', 'gdb'];
const asRoot = needs('root', 'tracefs', ...TOOLS);

beforeAll(install);

test(`each block names one of the languages ${LANGUAGES.join(', ')}`, () => {
  expect(ALL.filter(({ language }) => !LANGUAGES.includes(language)).map(placeOf)).toEqual([]);
});

test.each(ALL.filter(({ language }) => language === 'json'))('$page:$line is JSON', ({ code }) => {
  expect(() => JSON.parse(code)).not.toThrow();
});

test('the TypeScript blocks have no type error', () => {
  const files = ALL.filter((block) => block.language === 'ts' && (block.program || block.rootProgram)).map((block) => {
    const file = `${placeOf(block).replace(/\W/g, '-')}.mts`;
    writeFileSync(join(home, file), block.code);
    return file;
  });
  const options = '--noEmit --strict --skipLibCheck --module node16 --target es2022 --lib esnext --types node';
  const tsc = join(ROOT, 'node_modules', '.bin', 'tsc');
  expect(run([tsc, ...options.split(' '), ...files], { cwd: home })).toMatchObject({ status: 0, stdout: '' });
});

function describePages(blocks, reader, options) {
  const runnable = blocks.filter(({ program }) => program);
  for (const page of new Set(runnable.map((block) => block.page))) {
    reader.describe(options?.asRoot ? `${page}, as root` : page, () => {
      let folder;
      beforeAll(async () => (folder = await folderFor(page, options)));
      test.each(runnable.filter((block) => block.page === page))('line $line runs', (block) => follow(block, folder));
    });
  }
}

describePages(TO_RUN, needs(...TOOLS));
describePages(
  TO_RUN.map((block) => ({ ...block, program: block.rootProgram })),
  asRoot,
  { asRoot: true },
);

needs({ 'the user nobody': READS_AS_NOBODY }, ...TOOLS).test('only what follows "As root" is run by root', async () => {
  const [block] = blocksOf('```sh\n[ $(id -u) = 65534 ]\n# As root:\n[ $(id -u) = 0 ]\n```');
  await follow(block, await folderFor('users.md'));
  const privileged = { ...block, program: block.rootProgram };
  await follow(privileged, await folderFor('users.md', { asRoot: true }));
  await expect(follow(privileged, await folderFor('unmarked.md'))).rejects.toThrow(/^ended with 1/);
});

needs(...TOOLS).test('a wrong example fails, unless it says why it cannot run', async () => {
  const page = [
    ['sh', 'perf-node stat --no-such-option true | cat\ntrue'],
    ['console', '$ perf-node no-such-command && true\noutput\n$ true'],
    ['js', "require('perf-node').noSuchFunction();"],
    ['sh', 'perf --version'],
    ['sh', 'false  # needs luck'],
    ['js', '// Fragment: part of a server\nnoSuchFunction();'],
  ];
  const blocks = blocksOf(page.map(([language, code]) => `\`\`\`${language}\n${code}\n\`\`\`\n`).join('\n'));
  expect(blocks.map(({ program }) => program !== '')).toEqual([true, true, true, true, false, false]);
  const folder = await folderFor('wrong.md');
  for (const block of blocks.slice(0, 4)) await expect(follow(block, folder)).rejects.toThrow(/^ended with \d/);
});
