const { readdirSync } = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../../support/needs');
const { cli, cliCommand, start, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { PLANTED } = require('../../stalls/support');
const { boxes, table } = require('./browser');

const APP = `
function spin() { let sum = 0; while (process.cpuUsage().user < 400e3) for (let i = 0; i < 1e6; i++) sum += i; return sum; }
globalThis[process.argv[2]] = { spin }[process.argv[2]]();
console.log('from the app');
process.exitCode = 3;
`;
const SAMPLING = ['-e', 'cpu-clock', '-F', '499'];

module.exports = (open) => {
  function place() {
    const cwd = scratch({ 'app.js': APP });
    return { cwd, env: { TMPDIR: scratch(), HOME: scratch() } };
  }
  async function paths(folder, prepare) {
    const page = await open(join(folder, 'flame.html'));
    await page.waitForSelector('.frame');
    await prepare?.(page);
    return { page, paths: Object.keys(await boxes(page)) };
  }

  test('flame -- node app.js names JavaScript, ends as the program did, and leaves only the page', async () => {
    const where = place();
    const { status, stdout } = cli(['flame', ...SAMPLING, '--', process.execPath, 'app.js', 'spin'], where);
    expect([status, stdout]).toEqual([3, 'from the app\n']);
    expect([where.cwd, ...Object.values(where.env)].map((folder) => readdirSync(folder))).toEqual([
      ['app.js', 'flame.html'],
      [],
      [],
    ]);
    const found = await paths(where.cwd);
    expect(found.paths).toContainEqual(expect.stringMatching(/\(Node\.js\);(\(anonymous\) )?app\.js:1:1;spin$/));
    await found.page.click('#functions button:text-is("spin")');
    expect(await found.page.innerText('.source')).toMatch(/\d%\s+2\s+function spin\(\)/);
    await found.page.uncheck('#js-only');
    expect(Object.keys(await boxes(found.page))).toContainEqual(expect.stringMatching(/node::Start;.*;spin$/));
    expect(await found.page.textContent('h1')).toBe(`${process.execPath} app.js spin`);
  });

  needs('root').test('flame --off-cpu opens on the caller of execSync, and sets idle waiting apart', async () => {
    const where = place();
    cli(['flame', '--off-cpu', ...SAMPLING, process.execPath, PLANTED, 'idle=1500', 'exec=1000'], where);
    const { page } = await paths(where.cwd, (page) => page.selectOption('#wait', 'blocked'));
    expect((await table(page))[0][0]).toBe('exec');
    await page.selectOption('#wait', 'idle');
    expect(await table(page)).toEqual([['[no JavaScript]', '100.0%', '100.0%']]);
    expect(await page.textContent('#whole')).toMatch(/^[\d.]+ s of off-cpu/);
    await page.selectOption('#wait', 'blocked');
    await page.click('.stall[title$="in exec"]');
    expect(await page.innerText('#details')).toMatch(/Blocked\s[^]*execSync node:child_process[^]*exec .*planted\.js/);
    expect(await page.isVisible('#range')).toBe(true);
  });

  test('flame -p attaches, and writes the page on Ctrl-C', async () => {
    const where = place();
    const target = start(['sh', '-c', 'while :; do :; done']);
    const flame = start(cliCommand(['flame', ...SAMPLING, '-p', String(target.pid), '--keep', 'kept.data']), where);
    try {
      await until(() => /SAMPLE events: +\d\d/.test(cli(['report', '--stats', '-i', 'kept.data'], where).stdout));
    } finally {
      flame.kill('SIGINT');
      await flame.done;
      target.kill('SIGKILL');
    }
    expect(await flame.done).toMatchObject({ signal: 'SIGINT', stderr: expect.stringContaining('wrote flame.html') });
    const { page } = await paths(where.cwd);
    expect(await page.textContent('#thread')).toContain(`sh (${target.pid}), main thread: 100.0%`);
  });
};
