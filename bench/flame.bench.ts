// `flame` on a recording of the TypeScript compiler, and the page in Chromium at a million samples.
import { writeFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import type { Page } from 'playwright-core';
import { groupBy } from '../dist/base/group-by';
import { Recording } from '../dist/perfdata/recording';
import { exportStream } from '../dist/profile/export/formats';
import { flameGraphHtml } from '../dist/profile/flame/html';
import { loadModel } from '../dist/profile/load';
import type { ProfileModel } from '../dist/profile/model';
import { CHROMIUM, launchChromium } from '../test/profile/flame/chromium';
import { benchmark, cli, interleave, median, report, scratch, skip, timeCall, timeCommand } from './harness';
import { ISOLATED, withTsc } from './tsc-recordings';

const SAMPLES = 1_000_000;
const LONGEST_SPLICE = 12;
/** Beyond a second, a person's thread of thought breaks. */
const RESPONSIVE_MS = 1000;

async function load(path: string): Promise<ProfileModel> {
  const recording = await Recording.open(path);
  return loadModel(recording, { contents: { addresses: false } }).finally(() => recording.close());
}

/**
 * Recording a million samples takes minutes, and repeating these would add no stacks. So each new sample is the end of
 * a real stack, put on another real stack that reaches the same function: every call in it is one that took place.
 */
function grow(model: ProfileModel): void {
  const { stacks, samples, quality } = model;
  const realRows = samples.size;
  const byFrame = groupBy(
    Array.from({ length: stacks.size - 1 }, (_, index) => index + 1),
    (node) => stacks.frame[node],
  );
  let seed = 1;
  const random = (below: number): number => (seed = (seed * 48271) % 2147483647) % below;
  const event = model.events[0] ?? { samples: 0, period: 0 };
  const period = Math.round(event.period / event.samples);
  for (; quality.samples < SAMPLES; quality.samples++) {
    const row = random(realRows);
    const end: number[] = [];
    let stack = samples.stack[row] ?? 0;
    for (let left = random(LONGEST_SPLICE + 1); left > 0 && stacks.parent[stack]; left--) {
      end.push(stacks.frame[stack] ?? 0);
      stack = stacks.parent[stack] ?? 0;
    }
    const others = byFrame.get(stacks.frame[stack]) ?? [];
    stack = end.reduceRight((node, frame) => stacks.child(node, frame), others[random(others.length)] ?? 0);
    const time = (model.endTime += period);
    const task = { event: 0, thread: samples.thread[row] ?? 0, cpu: -1, mode: 0, end: 0, detail: 0, time };
    samples.add({ stack, frame: stacks.frame[stack] ?? 0, period, ...task });
  }
}

async function exportPprof(model: ProfileModel): Promise<void> {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  const { wallMs } = await timeCall(() => buffer(exportStream(model, 'pprof')));
  delays.disable();
  report('exporting pprof', { ours: wallMs, unit: 'ms' });
  report('exporting pprof, longest pause of the event loop', { ours: delays.max / 1e6, unit: 'ms' });
}

const PAINTED = 'new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))';

/** From an event in the page until its result is painted. */
function respond(page: Page, action: string): Promise<number> {
  return page.evaluate(
    `(async () => { const start = performance.now(); ${action}; await ${PAINTED}; return performance.now() - start; })()`,
  );
}

const set = (id: string, value: string, event: string): string =>
  `{ const it = document.getElementById('${id}'); it.value = ${value}; it.dispatchEvent(new Event('${event}', { bubbles: true })); }`;
const click = (id: string): string => `document.getElementById('${id}').click()`;
const ZOOM = `[...document.querySelectorAll('.frame')].find((it) => it.getAttribute('width') < 300 && it.getAttribute('width') > 40).dispatchEvent(new MouseEvent('click'))`;
const DRAG = `for (const [name, clientX] of [['pointerdown', 500], ['pointermove', 1200], ['pointerup', 1200]])
  document.getElementById('lanes').dispatchEvent(new PointerEvent(name, { clientX, pointerId: 1, bubbles: true }))`;

/** In the order in which they are done, each from the state that the last one left. */
const ACTIONS = {
  zoom: ZOOM,
  'zoom out': click('reset'),
  search: set('search', "'check'", 'input'),
  'choose a thread': set('thread', 'it.options[1].value', 'change'),
  'choose a function': `document.querySelector('#functions tr:nth-child(5)').click()`,
  'choose a time': DRAG,
  'all of the time': click('range'),
  invert: click('inverted'),
  'zoom, inverted': ZOOM,
  'all frames, inverted': click('js-only'),
};

async function browse(path: string): Promise<void> {
  const browser = await launchChromium();
  const times = new Map<string, number[]>();
  const note = (name: string, ms: number) => times.set(name, [...(times.get(name) ?? []), ms]);
  try {
    for (let round = 0; round < 3; round++) {
      const page = await browser.newPage({ viewport: { width: 1600, height: 900 } });
      const opening = await timeCall(async () => {
        await page.goto(pathToFileURL(path).href);
        await page.waitForSelector('.frame', { state: 'attached' });
        await page.evaluate(PAINTED);
      });
      note('open', opening.wallMs);
      for (const [name, action] of Object.entries(ACTIONS)) note(name, await respond(page, action));
      await page.close();
    }
  } finally {
    await browser.close();
  }
  for (const [name, values] of times)
    report(`page, ${name}`, { ours: median(values), unit: 'ms', atMost: RESPONSIVE_MS * (name === 'open' ? 3 : 1) });
}

benchmark(() =>
  withTsc('flame', async (record) => {
    const { path, samples } = record('tsc.data', 18_000, 'fp');
    const options = { env: { ...process.env, ...ISOLATED }, stdout: '/dev/null' };
    // The usual way to a flame graph starts with `perf script`, and has two scripts to go after it.
    const { ours, peer } = await interleave(
      {
        ours: () => timeCommand(cli('flame', '-q', '-i', path, '-o', '-'), options),
        peer: () => timeCommand(['perf', 'script', '-i', path], options),
      },
      { rounds: 3 },
    );
    report(`flame -i, ${samples} samples`, { ours: ours.wallMs, peer: ['perf script alone', peer.wallMs], unit: 'ms' });

    const model = await load(path);
    report('nodes of the call tree for each real sample', { ours: model.stacks.size / samples });
    grow(model);
    report('a million samples, distinct stacks', { ours: new Set(model.samples.stack).size });
    report('a million samples, nodes of the call tree', { ours: model.stacks.size });
    await exportPprof(model);
    let html = '';
    const { wallMs } = await timeCall(() => (html = flameGraphHtml({ name: 'tsc', model }, undefined, {})));
    report('writing the page', { ours: wallMs, unit: 'ms' });
    report('size of the page', { ours: html.length / 2 ** 20, unit: 'MB' });
    writeFileSync(scratch('flame.html'), html);
    if (CHROMIUM) await browse(scratch('flame.html'));
    else skip('the page', 'chromium');
  }),
);
