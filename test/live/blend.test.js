const { Blend } = require('../../dist/live/blend');
const { Fading } = require('../../dist/profile/fading');
const { Recording } = require('../../dist/perfdata/recording');
const { loadModel } = require('../../dist/profile/load');
const { Profile } = require('../../dist/profile/profile');
const { invent, randomSamples } = require('../profile/invent');

async function modelOf(items) {
  const { path, options } = invent(items);
  const recording = await Recording.open(path);
  const model = await loadModel(recording, { ...options, contents: { timeline: false, addresses: false } });
  await recording.close();
  return model;
}

function blended(past, fading, ...recent) {
  const blend = new Blend(past);
  blend.add(past, fading);
  for (const model of recent) blend.add(model);
  return blend.model;
}

const reportOf = (model, options) => new Profile(model).report(options);

test('a blend of two models reports as one recording of both does', async () => {
  // This gives each function the same address in all three.
  const first = { stack: 'main;worker;fn0;fn1;fn2;fn3;fn4;fn5;fn6' };
  const early = [first, ...randomSamples(1, 100)];
  const late = [first, { lost: 3 }, { stack: 'main;JS:new;?' }, ...randomSamples(2, 100)];
  const both = await modelOf([...early, ...late]);
  const blend = blended(await modelOf(early), undefined, await modelOf(late));
  for (const sort of ['comm,dso,symbol', 'tid,cpu'])
    expect(reportOf(blend, { sort, callGraph: true })).toEqual(reportOf(both, { sort, callGraph: true }));
  expect(blend.quality).toEqual(both.quality);
});

test('samples that are spread thin fade as fast as those that are alike', async () => {
  const thin = Array.from({ length: 1000 }, (_, index) => ({ stack: `caller${index};thin` }));
  let model = await modelOf([{ stack: 'main;thick', times: 1000 }, ...thin]);
  for (let step = 1; step <= 12; step++) model = blended(model, new Fading(7 / 8, step));
  const { entries } = reportOf(model, { sort: 'symbol', children: false });
  expect(entries).toHaveLength(2);
  for (const { samples, period } of entries) {
    expect(Math.abs(samples - 1000 * (7 / 8) ** 12)).toBeLessThan(5);
    expect(period).toBe(samples * 1000);
  }
});

test('functions, threads and stacks go with their last sample', async () => {
  const gone = Array.from({ length: 50 }, (_, index) => ({ stack: `main;JS:gone${index}`, pid: 5_000_100 + index }));
  const steady = await modelOf([{ stack: 'main;steady', times: 10 }]);
  let model = await modelOf([...gone, { lost: 40 }]);
  for (let step = 1; step <= 80; step++) model = blended(model, new Fading(7 / 8, step), steady);
  expect(model.functions.map(({ name }) => name).sort()).toEqual(['main', 'steady']);
  expect([model.threads.length, model.frames.length, model.stacks.size, model.quality.lost]).toEqual([1, 2, 3, 0]);
});
