const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { ours } = require('../command');
const { invent } = require('../invent');

const MS = 1e6;
const WORKER = { tid: 5_000_001 };

/** Ten milliseconds of samples, a millisecond apart but for one pause. The short period is there to be weighed. */
const SAMPLES = [
  ...[1, 2, 3].map((at) => ({ stack: 'main;JS:run /app/a.js:3:7;JS:parse /app/a.js:10:2', at })),
  { stack: 'main;JS:run /app/a.js:3:7', at: 4 },
  ...[5, 6].map((at) => ({ stack: 'start_thread;compress', at, ...WORKER })),
  ...[50, 51].map((at) => ({ stack: 'main;JS:run /app/a.js:3:7;JS:parse /app/a.js:10:2', at })),
  ...[52, 52.5, 53, 53.5].map((at) => ({ stack: 'main;collect', at, period: MS / 2 })),
].map(({ at, ...sample }) => ({ period: MS, time: 1e9 + at * MS, ...sample }));

const ODD_NAMES = ['</script><script>alert(1)</script>', 'a;b c', '\x1b[31mred\x07', '<!-- $& "é😀" \\x3b', 'tid 12'];

/** A recording in which main calls each of ODD_NAMES once, in a thread whose name is odd too. */
function odd() {
  // `invent` splits at ';', so that goes into the map afterwards.
  const stackOf = (name) => `main;JS:${name.replace(';', '\0')} /app/odd.js:1:1`;
  const recording = invent(ODD_NAMES.map((name) => ({ stack: stackOf(name), period: MS, comm: '<b>;\x1b' })));
  const map = join(recording.folder, 'tmp/perf-5000000.map');
  writeFileSync(map, readFileSync(map, 'utf8').replace('\0', ';'));
  return recording;
}

const inputOf = ({ args, folder }) => [...args, '--symfs', folder];

/** Runs `export`, and gives the path of the file. */
function exported(recording, name, ...args) {
  const path = join(recording.folder, name);
  ours(['export', ...inputOf(recording), '-o', path, ...args]);
  return path;
}

module.exports = { MS, SAMPLES, ODD_NAMES, odd, inputOf, exported };
