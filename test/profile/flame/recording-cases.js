const { readdirSync } = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../../support/needs');
const { cli, cliCommand, start, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { boxes } = require('./browser');

const APP = `
function spin() { let sum = 0; while (process.cpuUsage().user < 400e3) for (let i = 0; i < 1e6; i++) sum += i; return sum; }
function nap() { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400); }
globalThis[process.argv[2]] = { spin, nap }[process.argv[2]]();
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
    expect(found.paths).toContainEqual(expect.stringMatching(/node::Start;.*;\(anonymous\) app\.js:1:1;spin$/));
    expect(await found.page.textContent('h1')).toBe(`${process.execPath} app.js spin`);
  });

  needs('root').test('flame --off-cpu shows which function waited', async () => {
    const where = place();
    expect(cli(['flame', '--off-cpu', ...SAMPLING, process.execPath, 'app.js', 'nap'], where).status).toBe(3);
    const { page } = await paths(where.cwd, (page) => page.check('#js-only'));
    await page.selectOption('#wait', 'blocked');
    const [, number, unit] = /([\d.]+) (m?s)/.exec(await page.innerText('#functions tr:has(button:text-is("nap"))'));
    expect(number * (unit === 's' ? 1000 : 1)).toBeGreaterThan(200);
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
