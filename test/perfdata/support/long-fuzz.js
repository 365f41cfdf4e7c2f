// `npm run fuzz [-- SECONDS [FIRST_SEED [FILE...]]]`. The cases run in a worker, so that a hang can be seen and ended.
const { mkdtempSync, readFileSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');
const { generatedRecordings, ownRecordings, runCase } = require('./fuzz');

const HANG_MS = 30_000;
const HEAP_MB = 256;
const RESIDENT_MB = 600;

async function work({ folder, firstSeed, originals }) {
  const buffers = originals.map((bytes) => Buffer.from(bytes));
  for (let seed = firstSeed; ; seed++) parentPort.postMessage(await runCase(buffers, seed, folder));
}

function supervise([seconds = 120, first = Date.now() % 2 ** 30, ...files]) {
  const folder = mkdtempSync(join(tmpdir(), 'perf-node-fuzz-'));
  const originals =
    files.length > 0 ? files.map((file) => readFileSync(file)) : [...generatedRecordings(), ...ownRecordings(folder)];
  const firstSeed = Number(first);
  const resourceLimits = { maxOldGenerationSizeMb: HEAP_MB };
  const worker = new Worker(__filename, { workerData: { folder, firstSeed, originals }, resourceLimits });
  const outcomes = { refused: 0, faulty: 0, sound: 0 };
  const deadline = Date.now() + seconds * 1000;
  let seed = firstSeed;
  const fail = (problem) => {
    console.error(`Seed ${seed} failed, and its file is ${join(folder, 'case.data')}:`, problem);
    process.exit(1);
  };
  const watchdog = setTimeout(() => fail(`no answer for ${HANG_MS} ms`), HANG_MS);
  worker.on('error', fail).on('message', async (outcome) => {
    const peakMb = Math.round(process.resourceUsage().maxRSS / 1024);
    if (peakMb > RESIDENT_MB) fail(`${peakMb} MB are in use`);
    outcomes[outcome]++;
    seed++;
    watchdog.refresh();
    if (Date.now() < deadline) return;
    clearTimeout(watchdog);
    await worker.removeAllListeners('message').terminate();
    rmSync(folder, { recursive: true, force: true });
    console.log(`Seeds ${firstSeed} to ${seed - 1} passed, in at most ${peakMb} MB:`, outcomes);
  });
}

if (isMainThread) supervise(process.argv.slice(2));
else work(workerData);
