// Judges the JavaScript frames of a recording. The benchmarks use it too.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { CodeTable } = require('../../../dist/javascript/code-table');
const { replayEntries } = require('../../../dist/javascript/log-format');
const { decodeStoredNames, StoredKind } = require('../../../dist/javascript/stored-names');
const { parseSymbol } = require('../../../dist/javascript/symbol');
const { RecordType } = require('../../../dist/perfdata/format');
const { Recording } = require('../../../dist/perfdata/recording');
const { Resolver } = require('../../../dist/samples/resolver');

const WITNESS = join(__dirname, 'fixtures', 'witness.js');
/** Arguments for Node. The number of rounds follows. */
const CHURN = ['--expose-gc', '--no-compilation-cache', join(__dirname, 'fixtures', 'churn.js')];
/** With less than the largest copy of the stack, both the listener and the reader name all code. */
const NAMED_TWICE = 'auto,65000';

/** Calls `visit` with each sample and its frames, innermost first. */
async function eachStack(data, visit) {
  const recording = await Recording.open(data);
  const resolver = await Resolver.open(recording, { sourceMaps: false });
  try {
    await resolver.read({
      sample(sample) {
        const { frames, depth } = sample.stack;
        const list = Array.from(frames.subarray(0, depth), (id) => resolver.frames.get(id));
        visit(sample, list);
      },
    });
  } finally {
    resolver.close();
    await recording.close();
  }
}

const isUnnamed = (frame) =>
  (frame.kind === 'unknown' && frame.binary !== undefined) ||
  (frame.isReturn && /^Builtins?[_:]InterpreterEntryTrampoline$/.test(frame.name));

/** How many frames of JavaScript have names, and how many stacks with any have all of them and reach the root. */
async function coverage(data, fromTime = 0) {
  const totals = { frames: 0, named: 0, stacks: 0, allNamed: 0, whole: 0 };
  await eachStack(data, (sample, frames) => {
    const named = frames.filter((frame) => frame.code && !frame.outer && !isUnnamed(frame)).length;
    const unnamed = frames.filter(isUnnamed).length;
    if (named + unnamed === 0 || sample.time < fromTime) return;
    totals.frames += named + unnamed;
    totals.named += named;
    totals.stacks++;
    totals.allNamed += Number(unnamed === 0);
    totals.whole += Number(sample.stack.end === 'complete');
  });
  return totals;
}

/** For a recording with both: how many frames of machine code the reader named, and those that the log names otherwise. */
async function againstListener(data) {
  const tables = new Map();
  const tableOf = (kind, pid) =>
    tables.get(`${kind} ${pid}`) ?? tables.set(`${kind} ${pid}`, new CodeTable()).get(`${kind} ${pid}`);
  const recording = await Recording.open(data);
  for await (const cursor of recording.scan({ order: 'file' })) {
    while (cursor.next()) {
      const stored = cursor.type === RecordType.EVENT_TYPE ? decodeStoredNames(cursor.bytes()) : undefined;
      if (stored) replayEntries(stored.entries, tableOf(stored.kind, stored.pid), stored.clockOffset);
    }
  }
  await recording.close();
  const result = { frames: 0, compared: 0, wrong: [] };
  await eachStack(data, ({ pid, time }, frames) => {
    for (const { code, outer, position, isReturn } of frames) {
      if (!code || outer || code.tier === 'interpreted' || code.fn.kind !== 'js') continue;
      const [logged, read] = [StoredKind.log, StoredKind.heap].map((kind) => {
        const entry = tableOf(kind, pid).find(position - Number(isReturn), time);
        return entry < 0 ? undefined : parseSymbol(tableOf(kind, pid).symbol(entry));
      });
      result.frames++;
      if (!logged || !read) continue;
      result.compared++;
      if (['name', 'line', 'column', 'tier'].some((field) => logged[field] !== read[field]))
        result.wrong.push({ logged, read });
    }
  });
  return result;
}

/** For a run under WITNESS: by tier, how many frames have the function, line and column of V8's own stack trace. */
async function againstV8(data, witnessFile) {
  const traces = JSON.parse(readFileSync(witnessFile, 'utf8'));
  const tiers = {};
  const misses = [];
  let at = 0;
  await eachStack(data, ({ pid, tid, time }, frames) => {
    while (at < traces.length && traces[at].to < time) at++;
    if (pid !== tid || !(traces[at]?.from < time)) return;
    const ours = frames.filter(({ place }) => place?.fn.kind === 'js');
    const below = ours.findIndex(({ place }) => place.fn.name === 'witnessed') + 1;
    if (below === 0) return;
    traces[at++].frames.forEach((expected, index) => {
      const frame = ours[below + index];
      const found = [frame?.place.fn.line, frame?.place.position?.line, frame?.place.position?.column];
      const agrees = found.every((number, field) => number === expected[field]);
      const tier = frame?.code.tier ?? 'missing';
      for (const key of frame?.outer ? [tier, `inlined in ${tier}`] : [tier]) {
        const counts = (tiers[key] ??= { frames: 0, agree: 0 });
        counts.frames++;
        counts.agree += Number(agrees);
      }
      if (!agrees) misses.push({ tier, name: frame?.name, expected, found });
    });
  });
  return { tiers, misses };
}

/** For a run of CHURN: how many frames name the function of a round, and those that were sampled in another. */
async function wrongRounds(data, stdout) {
  const starts = stdout.trim().split('\n').map(Number);
  const result = { found: 0, wrong: [] };
  await eachStack(data, ({ time }, frames) => {
    const round = starts.findLastIndex((start) => start <= time);
    for (const { name } of frames.filter((frame) => frame.name?.startsWith('JS:round'))) {
      result.found++;
      if (!name.startsWith(`JS:round${round} `)) result.wrong.push({ name, round });
    }
  });
  return result;
}

module.exports = { WITNESS, CHURN, NAMED_TWICE, wrongRounds, eachStack, coverage, againstListener, againstV8 };
