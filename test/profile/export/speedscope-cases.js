const { readFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { invent } = require('../invent');
const { exported, MS, SAMPLES } = require('./samples');

const SPEEDSCOPE = join(dirname(require.resolve('speedscope/package.json')), 'dist/release/index.html');

/** Milliseconds of self time for each function, in the first profile of a file that speedscope has saved. */
function selfTimes({ shared, profiles: [{ events, unit }] }) {
  const scale = { nanoseconds: 1e-6, microseconds: 1e-3, none: 1 / MS }[unit];
  const times = {};
  const stack = [];
  for (const [index, { type, frame, at }] of events.entries()) {
    const name = shared.frames[stack.at(-1)]?.name;
    if (name && at > events[index - 1].at) times[name] = (times[name] ?? 0) + (at - events[index - 1].at) * scale;
    if (type === 'O') stack.push(frame);
    else stack.pop();
  }
  return Object.fromEntries(Object.entries(times).map(([name, time]) => [name, Number(time.toFixed(3))]));
}

module.exports = (open) => {
  const PARSE = 'JS:parse /app/a.js:10:2';
  const MAIN_THREAD = { parse: 5, run: 1, collect: 2 };
  const ALL_THREADS = { [PARSE]: 5, 'JS:run /app/a.js:3:7': 1, collect: 2, compress: 2 };

  test.each([
    ['a.speedscope.json', MAIN_THREAD],
    ['a.cpuprofile', MAIN_THREAD],
    ['a.folded', ALL_THREADS],
  ])('speedscope reads %s, and saves the same times', async (name, expected) => {
    const path = exported(invent(SAMPLES), name);
    const page = await open(SPEEDSCOPE);
    await page.setInputFiles('input[type=file]', path);
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('text=Export')]);
    const times = selfTimes(JSON.parse(readFileSync(await download.path(), 'utf8')));
    delete times['(idle)'];
    expect(times).toEqual(expected);
  });
};
