const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { printable } = require('../../../dist/base/printable');
const { until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { ours } = require('../command');
const { inputOf, MS, odd, ODD_NAMES } = require('../export/samples');
const { invent, load, randomSamples } = require('../invent');
const { box, boxes, table } = require('./browser');

const RUN = 'JS:run /app/a.js:3:7';
const APP = [
  { stack: `main;${RUN};JS:parse /app/node_modules/p/i.js:1:1`, times: 4 },
  { stack: `main;${RUN};JS:read node:fs:5:1;vfs_read`, times: 3 },
  { stack: `main;${RUN};${RUN}`, times: 1 },
  { stack: 'start_thread;vfs_read', times: 2, tid: 5_000_001 },
].map((sample) => ({ period: MS, ...sample }));

module.exports = (open) => {
  async function opened(path) {
    const page = await open(path);
    await page.waitForSelector('.frame');
    return page;
  }
  async function shown(path) {
    const page = await opened(path);
    if (await page.isChecked('#js-only')) await page.uncheck('#js-only');
    return page;
  }
  const saved = (html) => join(scratch({ 'page.html': html }), 'page.html');
  const show = (html) => shown(saved(html));
  const folded = async (items, how) => opened(saved((await load(items, how)).toFlameGraph()));
  const flame = async (items, how) => show((await load(items, how)).toFlameGraph());
  const fill = (page, name) => box(page, name).getAttribute('fill');

  test('widths, the table and the tooltip give the shares, and count recursion once', async () => {
    const page = await flame(APP);
    expect(await boxes(page)).toEqual({
      ...{ all: 100, main: 80, 'main;run': 80, 'main;run;parse': 40, 'main;run;run': 10 },
      ...{ 'main;run;read': 30, 'main;run;read;vfs_read': 30, start_thread: 20, 'start_thread;vfs_read': 20 },
    });
    expect((await table(page)).slice(0, 3)).toEqual([
      ['vfs_read', '50.0%', '50.0%'],
      ['parse', '40.0%', '40.0%'],
      ['run', '10.0%', '80.0%'],
    ]);
    await page.click('th:has-text("Total")');
    expect((await table(page))[0][2]).toBe('80.0%');
    await box(page, 'parse').hover();
    expect(await page.innerText('#tooltip')).toMatch(/i\.js:1:1[^]*40\.0% · 4\.00 ms · 4 samples[^]*Dependencies/);
    expect(await page.textContent('#legend')).toBe(
      'Your JavaScript10.0%Dependencies40.0%Node internals0.00%Kernel50.0%',
    );
    const hues = await Promise.all(['run', 'parse', 'read', 'main'].map((name) => fill(page, name)));
    expect(new Set(hues.map((color) => Math.round(parseFloat(color.slice(4)) / 40))).size).toBe(4);
    expect(page.faults).toEqual([]);
  });

  test('inverts, keeps only JavaScript, and keeps one thread', async () => {
    const page = await flame(APP);
    await page.check('#inverted');
    expect(await boxes(page)).toMatchObject({
      vfs_read: 50,
      'vfs_read;read;run;main': 30,
      'vfs_read;start_thread': 20,
    });
    await page.check('#js-only');
    expect(await boxes(page)).toEqual({
      ...{ all: 100, parse: 40, 'parse;run': 40, read: 30, 'read;run': 30 },
      ...{ run: 10, 'run;run': 10, '[no JavaScript]': 20 },
    });
    await page.uncheck('#inverted');
    await page.selectOption('#thread', { label: 'app (5000000), main thread: 80.0%' });
    expect(await boxes(page)).toEqual({ all: 100, run: 100, 'run;parse': 50, 'run;read': 38, 'run;run': 13 });
  });

  test("opens on JavaScript, with Node's and V8's frames folded and our own left out", async () => {
    const node = 'main;JS:main node:internal/main:1:1;JS:load node:internal/modules:2:1';
    const exec = 'JS:execSync node:child_process:9:1;JS:spawn /x/perf-node/dist/record/js/preload.js:1:1';
    const page = await folded([
      { stack: `${node};${RUN};${exec};JS:spawnSync node:internal/child_process:1:1;vfs_read`, times: 4 },
      { stack: `${node};${RUN};RegExp:a+`, times: 2 },
      { stack: node, times: 3 },
      { stack: 'main', times: 1 },
    ]);
    expect(await boxes(page)).toEqual({
      ...{ all: 100, '[no JavaScript]': 10, '(Node.js)': 90, '(Node.js);run': 60 },
      ...{ '(Node.js);run;execSync': 40, '(Node.js);run;RegExp:a+': 20 },
    });
    expect((await table(page))[0]).toEqual(['run', '40.0%', '60.0%']);
    await page.uncheck('#js-only');
    expect(await boxes(page)).toHaveProperty(['main;main;load;run;execSync;spawnSync;vfs_read'], 40);
  });

  test('the hottest box is in sight, and choosing a function goes to it and tells of its neighbours', async () => {
    const script = (name) => `JS:${name} /app/a.js:1:1`;
    const chain = (name) => Array.from({ length: 80 }, (_, depth) => script(name + depth)).join(';');
    const page = await folded([
      { stack: `main;${chain('a')};${script('hot')}`, period: 100_000 },
      { stack: `main;${RUN};${script('tiny')};${chain('b')}`, period: 10 },
      { stack: `main;${RUN};${script('tiny')}`, period: 20 },
    ]);
    const isInSight = async (name) => {
      const [{ y }, graph] = await Promise.all([box(page, name).boundingBox(), page.locator('#graph').boundingBox()]);
      return y + 9 > graph.y && y + 9 < graph.y + graph.height;
    };
    await until(() => isInSight('hot'));
    await page.click('#functions button:text-is("tiny")');
    await until(() => isInSight('tiny'));
    expect(await page.innerText('.callers')).toMatch(/0\.03%\s+run/);
    expect(await page.innerText('.callees')).toMatch(/0\.01%\s+b0/);
    await page.click('.callers button');
    expect([await page.textContent('#details-title'), page.faults]).toEqual(['run', []]);
  });

  test('a range of the time axis filters the graph', async () => {
    const at = (ms, name) => ({ stack: `main;${name}`, time: 1e9 + ms * MS, period: MS });
    const page = await flame([at(0, 'early'), at(400, 'middle'), at(500, 'middle'), at(1000, 'late')]);
    const { x, y, width } = await page.locator('.lane .track').boundingBox();
    await page.mouse.move(x + 0.3 * width, y + 5);
    await page.mouse.down();
    await page.mouse.move(x + 0.6 * width, y + 5);
    await page.mouse.up();
    expect(await boxes(page)).toEqual({ all: 100, main: 100, 'main;middle': 100 });
    await page.click('#range');
    expect(await boxes(page)).toHaveProperty(['main;middle'], 50);
  });

  test('zooming brings out boxes that were too narrow to draw', async () => {
    const page = await flame([
      { stack: 'main;wide', period: 100_000 },
      { stack: 'main;small', period: 1990 },
      { stack: 'main;small;tiny', period: 10 },
    ]);
    expect(await boxes(page)).toEqual({ all: 100, main: 100, 'main;wide': 98, 'main;small': 2 });
    await box(page, 'small').click();
    expect(await boxes(page)).toEqual({
      all: 100,
      main: 100,
      'main;small': 100,
      'main;small;tiny': expect.any(Number),
    });
    await page.keyboard.press('Escape');
    expect(await boxes(page)).toHaveProperty(['main;wide'], 98);
  });

  test('a search takes text or a pattern, and counts each stack once', async () => {
    const page = await flame(APP);
    const matches = async (query) => (await page.fill('#search', query), page.textContent('#matches'));
    expect(await matches('READ')).toBe('50.0% matched');
    expect((await table(page)).map(([name]) => name)).toEqual(['vfs_read', 'read', 'start_thread']);
    expect(await fill(page, 'read')).toBe(await fill(page, 'vfs_read'));
    expect(await fill(page, 'read')).not.toBe(await fill(page, 'main'));
    expect(await matches('node_modules')).toBe('40.0% matched');
    expect(await matches('r.n')).toBe('0.00% matched');
    expect(await matches('/^r.n$/')).toBe('80.0% matched');
    expect(await matches('/(/')).toBe('not a regular expression');
    await matches('');
    await page.click('#functions button:text-is("parse")');
    expect(await page.textContent('#matches')).toBe('40.0% matched');
  });

  test("the table agrees with report's Self and Children, for each event", async () => {
    const profile = await load(randomSamples(7, 300, { events: 2 }), { events: ['cpu-clock', 'faults'] });
    const page = await show(profile.toFlameGraph());
    for (const event of profile.events) {
      await page.selectOption('#event', { label: event });
      const rows = await table(page);
      const { entries } = profile.report({ event, sort: 'symbol' });
      expect(rows).toHaveLength(entries.length);
      for (const [name, self, total] of rows) {
        const entry = entries.find(({ keys }) => keys.symbol === name);
        expect(Math.abs(parseFloat(self) - entry.self)).toBeLessThan(0.051);
        expect(Math.abs(parseFloat(total) - entry.children)).toBeLessThan(0.051);
      }
    }
  });

  test('says how many samples were lost, cut or unnamed, and sets cut stacks apart', async () => {
    const page = await flame([{ stack: 'main;?', times: 3 }, { stack: `${RUN};vfs_read` }, { lost: 7 }]);
    expect(await page.textContent('#counts')).toBe('4 samples · 7 lost · 1 cut · 3 unnamed');
    expect(await boxes(page)).toMatchObject({ 'main;[unknown]': 75, '[cut stacks];run': 25 });
    await page.click('summary');
    expect(await page.innerText('#warning-list')).toMatch(/7 of 11 samples .* were lost/);
  });

  test('waits open on the main thread, and can be told apart by their reason', async () => {
    const items = [
      ...[{ stack: 'start_thread;idle', tid: 5_000_001 }, { stack: 'main;read' }, { switch: 'out' }],
      ...[
        { switch: 'in', time: 300 },
        { stack: 'main;work', time: 400 },
        { switch: 'preempted', time: 400 },
      ],
      ...[
        { switch: 'in', time: 500 },
        { switch: 'in', time: 600, tid: 5_000_001 },
      ],
    ].map(({ time = 0, ...item }, index) => ({ event: 1, time: 1e9 + time * MS + index, ...item }));
    const page = await flame(items, { events: ['cpu-clock', 'off-cpu'] });
    expect(await boxes(page)).toEqual({ all: 100, main: 100, 'main;read': 75, 'main;work': 25 });
    await page.selectOption('#wait', 'preempted');
    expect(await page.textContent('#whole')).toBe('100.0 ms of off-cpu in 1 wait');
    await page.selectOption('#thread', { index: 1 });
    expect(await page.textContent('#graph')).toBe('No samples match these choices.');
  });

  test('odd names stay text, and the page asks for nothing', async () => {
    const recording = odd();
    const path = join(recording.folder, 'page.html');
    ours(['flame', ...inputOf(recording), '-o', path, '--title', '</title><img src=x> $&']);
    const page = await shown(path);
    const names = ODD_NAMES.map(printable).sort();
    expect((await table(page)).map(([name]) => name).sort()).toEqual([...names, 'main'].sort());
    await page.waitForSelector('.d3-flame-graph-label:text-is("tid 12")');
    expect((await page.locator('.d3-flame-graph-label').allTextContents()).sort()).toEqual(
      [...names, 'all', 'main'].sort(),
    );
    expect(await page.textContent('h1')).toBe('</title><img src=x> $&');
    expect(await page.textContent('#thread')).toContain('<b>;\\x1b');
    expect([page.faults, page.requests]).toEqual([[], [`file://${path}`]]);
    expect(readFileSync(path, 'utf8')).toMatch(/d3-flame-graph \d[^]*Apache License[^]*Mike Bostock/);
  });

  test('a stack of thousands of frames is drawn', async () => {
    const page = await flame([{ stack: `main${';deep'.repeat(4000)}` }]);
    expect(await table(page)).toEqual([
      ['deep', '100.0%', '100.0%'],
      ['main', '0.00%', '100.0%'],
    ]);
    expect(page.faults).toEqual([]);
  });

  test('a damaged page says so', async () => {
    const html = (await load(APP)).toFlameGraph().replace(/(id="columns"[^>]*>.{20}).{8}/, '$1');
    const page = await open(join(scratch({ 'page.html': html }), 'page.html'));
    await page.waitForSelector('text=The profile cannot be shown');
    expect(await page.locator('.frame').count()).toBe(0);
  });

  test('diff --html matches functions that have moved, and can show what has gone', async () => {
    const before = invent([{ stack: `main;${RUN}` }, { stack: 'main;JS:gone /app/a.js:9:1', times: 3 }]);
    const moved = { stack: 'main;JS:run /new/a.js:5:7', times: 6, pid: 5_000_002 };
    const after = invent([moved, { stack: 'main', times: 2, pid: 5_000_002 }]);
    const map = 'tmp/perf-5000002.map';
    writeFileSync(join(before.folder, map), readFileSync(join(after.folder, map)));
    ours(['diff', '--html', ...inputOf(before).slice(2), before.path, after.path], { cwd: after.folder });
    const page = await shown(join(after.folder, 'diff.html'));
    expect(await boxes(page)).toEqual({ all: 100, main: 100, 'main;run': 75 });
    expect(await table(page)).toEqual([
      ['gone', '−75.0%', '−75.0%', '75.0%', '0.00%'],
      ['run', '+50.0%', '+50.0%', '25.0%', '75.0%'],
      ['main', '+25.0%', '0.00%', '0.00%', '25.0%'],
    ]);
    await page.selectOption('#widths', 'before');
    expect(await boxes(page)).toEqual({ all: 100, main: 100, 'main;run': 25, 'main;gone': 75 });
    expect([await fill(page, 'run'), await fill(page, 'gone')]).toEqual([
      expect.stringMatching(/^hsl\(4 /),
      expect.stringMatching(/^hsl\(214 /),
    ]);
    await page.selectOption('#compare', 'amounts');
    expect((await table(page))[0]).toEqual(['run', '+5.00 µs', '+5.00 µs', '1.00 µs', '6.00 µs']);
  });

  test('toFlameGraph compares with a baseline, a profile with itself too', async () => {
    const profile = await load(APP);
    const page = await show(profile.toFlameGraph({ baseline: profile }));
    expect((await table(page)).map(([, self, total]) => self + total)).toEqual(Array(6).fill('0.00%0.00%'));
  });
};
