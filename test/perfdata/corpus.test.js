const { createReadStream, existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { CORPUS, needs } = require('../support/needs');
const { perf } = require('../support/run');
const { command, newPath, readAll } = require('./support/read');

const FOLDER = join(CORPUS, 'perf-data');
const INDEX = join(FOLDER, 'expected.json');
const FILES = Object.entries(existsSync(INDEX) ? JSON.parse(readFileSync(INDEX, 'utf8')) : {});

function parseStats(text) {
  const [aggregated, ...events] = text.split(/^(.*) stats:.*$/m).slice(2);
  const counts = (part) =>
    Object.fromEntries([...part.matchAll(/(\w+) events: +(\d+)/g)].map(([, name, n]) => [name, +n]));
  const perEvent = events.flatMap((name, index) => (index % 2 ? [] : [[name, counts(events[index + 1]).SAMPLE]]));
  return { records: counts(aggregated), samplesPerEvent: perEvent.filter(([, samples]) => samples) };
}

/** perf 6.1 misses the names that this file holds, and makes up its own. */
const namesInFile = (name, samplesPerEvent) =>
  name === 'quipper-piped-group-desc-6.8.data'
    ? samplesPerEvent.map(([event, n]) => [event.replace(/H$/, ''), n])
    : samplesPerEvent;

needs('corpus').each(FILES)('%s gives its counts, and every record decodes', async (name, expected) => {
  const path = join(FOLDER, name);
  const { stdout, status } = await command('report', '--stats', '-f', '-i', path);
  expect(status).toBe(0);
  expect(parseStats(stdout)).toEqual({
    records: expected.records,
    samplesPerEvent: namesInFile(name, expected.samplesPerEvent),
  });

  const file = await readAll(expected.pipe ? createReadStream(path, { highWaterMark: 4099 }) : path, { order: 'time' });
  expect(file.error).toBeUndefined();
  expect(file.records.length).toBe(expected.records.TOTAL);
  expect([file.features.arch ?? null, file.features.version ?? null]).toEqual([expected.arch, expected.perfVersion]);
  expect(file.messages).toEqual(
    expected.traits.includes('trailing-text') ? [expect.stringContaining('is the text')] : [],
  );
  if (expected.traits.includes('no-sample-id-all')) return;
  expect(file.samples.findIndex(({ time }, index) => time < file.samples[index - 1]?.time)).toBe(-1);
});

const COMPARED = [
  'aperf-systemwide-aarch64',
  'quipper-hybrid-topology',
  'quipper-lost-samples-4.4',
  'quipper-intel-pt-4.14',
];
COMPARED.push(
  'perfparser-parallel-zstd',
  'hotspot-true-v1',
  'quipper-numatopology-3.2',
  'quipper-branch-stack-hw-index',
);

needs('corpus', 'perf').each(COMPARED)('%s is printed as perf prints it', async (name) => {
  for (const line of [
    'report --stats',
    'report --header-only',
    'report --header-only -I',
    'evlist -v --trace-fields',
  ]) {
    const words = [...line.split(' '), '-f', '-i', join(FOLDER, `${name}.data`)];
    expect((await command(...words)).stdout).toBe(perf(words).stdout);
  }
});

const BEYOND_PERF = FILES.filter(([, { perfReads, traits }]) => !perfReads || traits.includes('intel-pt'));

needs('corpus', 'perf').each(BEYOND_PERF)(
  'perf 6.1 reads every sample of %s once it is repaired',
  async (name, expected) => {
    const output = newPath();
    expect((await command('check', '--repair', '-o', output, join(FOLDER, name))).status).toBe(0);
    const { stdout, stderr } = perf(['report', '--stats', '-i', output]);
    expect(stderr).toBe('');
    expect(parseStats(stdout).samplesPerEvent).toEqual(expected.samplesPerEvent);
    expect(parseStats(stdout).records.AUXTRACE).toBe(expected.records.AUXTRACE);
    expect((await command('check', output)).status).toBe(0);
  },
);
