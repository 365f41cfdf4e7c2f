// Damages recordings at random and reads them in every way. Each case follows from its seed alone.
const { readFileSync, rmSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Readable } = require('node:stream');
const { openPerfData, PerfError } = require('../../..');
const { statsText } = require('../../../dist/cli/commands/report/stats-text');
const { headerText } = require('../../../dist/cli/text/header-text');
const { checkRecording } = require('../../../dist/perfdata/check');
const { Recording } = require('../../../dist/perfdata/recording');
const { repairRecording } = require('../../../dist/perfdata/repair');
const { countRecords } = require('../../../dist/perfdata/stats');
const { cli } = require('../../support/run');
const { builder } = require('./builder');
const { rareRecords, specimen } = require('./specimen');

/** ERR_IO would be some other exception in disguise. */
const EXPECTED_CODES = [
  'ERR_PERF_DATA_DAMAGED',
  'ERR_PERF_DATA_UNFINISHED',
  'ERR_NOT_PERF_DATA',
  'ERR_PERF_DATA_FOLDER',
];
const EDGES = [
  0,
  1,
  7,
  8,
  9,
  64,
  68,
  71,
  81,
  255,
  0xffff,
  2 ** 31,
  2 ** 32 - 1,
  2 ** 32,
  0x100000040,
  2 ** 53,
  2 ** 61,
  -8,
  -1,
];

/** Gives whole numbers below its argument. */
function randomFrom(seed) {
  let state = seed;
  return (limit) => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    return (Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97) >>> 4) % limit;
  };
}

function mutate(original, random) {
  let bytes = Buffer.from(original);
  for (let left = 1 + random(4); left > 0 && bytes.length > 16; left--) {
    // The header is at the start and the features are at the end.
    const near = (reach) => random(Math.min(reach, bytes.length));
    const at = [near(512), bytes.length - 1 - near(4096), near(Infinity), near(Infinity)][random(4)];
    const kind = random(10);
    if (kind < 5) {
      const width = [2, 4, 8][random(3)];
      const encode = builder(bytes[0] !== 0x32)[`u${width * 8}`];
      encode(EDGES[random(EDGES.length)]).copy(bytes, at - (at % Math.min(width, 4)));
    } else if (kind < 7) bytes[at] ^= 1 << random(8);
    else if (kind === 7) bytes.subarray(near(Infinity)).copy(bytes, at, 0, random(200));
    else if (kind === 8) bytes = Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + 1 + random(64))]);
    else bytes = bytes.subarray(0, at);
  }
  return bytes;
}

/** Undefined if `work` refuses the recording in the proper way. */
function unlessRefused(work) {
  return work.catch((error) => {
    if (!(error instanceof PerfError && EXPECTED_CODES.includes(error.code))) throw error;
  });
}

async function readAsStream(bytes) {
  const file = await openPerfData(Readable.from([bytes.subarray(0, 999), bytes.subarray(999)]));
  try {
    for await (const record of file) if (!record.type) throw new Error('a record has no type');
  } finally {
    await file.close();
  }
}

async function repairAndCheck(recording, output) {
  const { samples } = await repairRecording(recording, output);
  const size = statSync(output).size;
  const again = await Recording.open(output);
  const result = await checkRecording(again).finally(() => again.close());
  rmSync(output);
  if (result.faults.length > 0) throw new Error(`the repair of ${size} bytes has a fault: ${result.faults[0].message}`);
  if (result.samples !== samples) throw new Error(`the repair has ${result.samples} samples, not ${samples}`);
}

/** Throws on any wrong behaviour. Returns how far the case got: 'refused', 'faulty' or 'sound'. */
async function runCase(originals, seed, folder) {
  const random = randomFrom(seed);
  const bytes = mutate(originals[random(originals.length)], random);
  const path = join(folder, 'case.data');
  writeFileSync(path, bytes);
  await unlessRefused(readAsStream(bytes));
  const recording = await unlessRefused(Recording.open(path));
  if (!recording) return 'refused';
  try {
    const counts = await unlessRefused(countRecords(recording));
    const text = headerText(recording, true) + (counts ? statsText(recording, counts, false) : '');
    if (/\p{Cc}/u.test(text.replaceAll('\n', ''))) throw new Error('a control character reached the output');
    await repairAndCheck(recording, join(folder, 'repaired.data'));
    return recording.warnings.length > 0 || !counts ? 'faulty' : 'sound';
  } finally {
    await recording.close();
  }
}

function generatedRecordings() {
  return [true, false].map(builder).flatMap((build) => {
    const { parts } = specimen(build);
    const rare = {
      ...parts,
      records: [
        ...parts.records,
        build.round(),
        ...rareRecords(build)
          .slice(1)
          .map(([bytes]) => bytes),
      ],
    };
    const compressed = (type) => ({ ...parts, records: build.compressed(parts.records, type, 500) });
    return [build.file(rare), build.pipe(rare), build.file(compressed(81)), build.pipe(compressed(83))];
  });
}

/** Short recordings made by `perf-node record`: a file, a compressed file and a pipe. */
function ownRecordings(folder) {
  const path = join(folder, 'own.data');
  const workload = ['sh', '-c', 'i=0; while [ $i -lt 5000 ]; do i=$((i+1)); done'];
  return [
    ['-g', '-o', path],
    ['-z', '--call-graph', 'dwarf,512', '-o', path],
    ['-d', '-o', '-'],
  ].map((flags) => {
    const words = [
      '--buildid-dir',
      join(folder, 'cache'),
      'record',
      '-e',
      '{cpu-clock,page-faults}:u',
      ...flags,
      '--',
      ...workload,
    ];
    const { status, stdout, stderr } = cli(words, { encoding: 'buffer' });
    if (status !== 0) throw new Error(`cannot record: ${stderr}`);
    return flags.includes(path) ? readFileSync(path) : stdout;
  });
}

module.exports = { runCase, generatedRecordings, ownRecordings };
