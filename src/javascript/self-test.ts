// Run by v8-support.ts in a Node that we do not know. It listens to its own V8 with each candidate layout, runs one
// function in each tier, and compares what the log says of the return addresses on its stack with V8's own stack trace.
import { writeSync } from 'node:fs';
import { runInThisContext } from 'node:vm';
import { v8Listener } from '../native/v8';
import { OWN_BINARY, v8Heap, type V8Verdict } from '../native/v8-heap';
import { CodeTable } from './code-table';
import { Description } from './description';
import { openLog } from './locations';
import { replayLog } from './log-format';

type Look = () => void;
type Step = (look: Look) => void;

interface Observation {
  /** V8's own frames in the test's script, innermost first. */
  expected: { name: string | null; line: number | null; column: number | null }[];
  words: Float64Array;
}

const LOG_KB = 8192;
const CALLS = 3;
/** V8's mark for each tier, and what gets a function there. A build may lack Maglev. */
const TIERS = [
  { mark: '^', compile: '%CompileBaseline(outer)', optional: false },
  { mark: '+', compile: '%OptimizeMaglevOnNextCall(outer)', optional: true },
  { mark: '*', compile: '%OptimizeFunctionOnNextCall(outer)', optional: false },
];

let scripts = 0;

function observe(compile: string): { file: string; observations: Observation[] } {
  const file = `self-test-${++scripts}.js`;
  const source = `(function () {
    function inner(look) {
      look();
    }
    function outer(look) {
      look();
      inner(look);
        look();
    }
    %PrepareFunctionForOptimization(inner), %PrepareFunctionForOptimization(outer);
    // Calls of several functions are not inlined.
    for (const look of [() => 1, () => 2, Date.now, Math.random]) outer(look), inner(look);
    try { ${compile}; outer(Date.now); } catch {}
    return outer;
  })()`;
  const observations: Observation[] = [];
  (runInThisContext(source, { filename: file }) as Step)(() => {
    Error.prepareStackTrace = (_, sites) => sites.filter((site) => site.getFileName() === file);
    const expected = (new Error().stack as unknown as NodeJS.CallSite[]).map((site) => {
      return { name: site.getFunctionName(), line: site.getLineNumber(), column: site.getColumnNumber() };
    });
    observations.push({ expected, words: v8Heap().ownStack() });
  });
  return { file, observations };
}

function readOwnLog(): CodeTable {
  const [log, table] = [openLog(process.pid), new CodeTable()];
  if (log) replayLog(log, table);
  log?.close();
  return table;
}

/** What the log has for `outer` in one tier, at each address in it that was on the stack. */
function compare({ mark, compile, optional }: (typeof TIERS)[number]) {
  const { file, observations } = observe(compile);
  const table = readOwnLog();
  const isOuter = (entry: number): boolean =>
    entry >= 0 && table.symbol(entry).includes(mark) && table.symbol(entry).includes(`outer ${file}:5:`);
  const calls = observations.map(({ expected, words }) => {
    const found = [...words].flatMap((word) => {
      const entry = table.find(word - 1, Infinity);
      if (!isOuter(entry)) return [];
      const description = table.isDescribed(entry) ? Description.decode(table.details(entry)) : undefined;
      return [description?.placesAt(word - 1 - table.start(entry)) ?? []];
    });
    // Where `inner` has a frame of its own, only the last of V8's frames is that of `outer`.
    const wanted = mark === '*' ? [expected] : [expected, expected.slice(-1)];
    const matches = (same: (ours: (typeof found)[0][0], theirs: (typeof expected)[0]) => boolean): boolean =>
      found.some((places) =>
        wanted.some(
          (frames) =>
            places.length === frames.length && frames.every((each, at) => places[at] && same(places[at], each)),
        ),
      );
    return {
      names: found.length > 0,
      layout: found.some((places) => places.at(-1)?.fn.name === 'outer' && places.at(-1)?.fn.line === 5),
      inlining: matches(({ fn }, { name }) => fn.name === name),
      lines: matches((ours, theirs) => ours.line === theirs.line && ours.column === theirs.column),
    };
  });
  const absent = optional && !calls.some(({ names }) => names);
  const all = (what: keyof (typeof calls)[0]): boolean =>
    absent || (calls.length === CALLS && calls.every((call) => call[what]));
  return { names: all('names'), layout: all('layout'), inlining: all('inlining'), lines: all('lines') };
}

function tryCandidate(layout: string | null, encoding: number): V8Verdict {
  v8Heap().grant(OWN_BINARY, { names: true, layout, encoding, inlining: true, lines: true });
  const listens = v8Listener().listen('', LOG_KB, true) === 0;
  const tiers = listens ? TIERS.map(compare) : [];
  v8Listener().stopListening();
  const all = (what: keyof (typeof tiers)[0]): boolean => listens && tiers.every((tier) => tier[what]);
  return {
    names: all('names'),
    layout: all('layout') ? layout : null,
    encoding,
    inlining: all('inlining'),
    lines: all('lines'),
  };
}

const scoreOf = ({ names, layout, inlining, lines }: V8Verdict): number =>
  [names, layout !== null, inlining, lines].filter(Boolean).length;

function main(): void {
  const { layouts, encodings } = v8Heap().candidates();
  // Lets a test force one encoding, which may be a wrong one.
  const only = process.env.PERF_NODE_V8_ENCODING;
  const tried = Array.from({ length: encodings }, (_, encoding) => encoding).filter(
    (each) => `${each}` === (only ?? `${each}`),
  );
  let best = tryCandidate(null, 0);
  writeSync(1, `${JSON.stringify(best)}\n`);
  for (const layout of best.names ? layouts.reverse() : []) {
    for (const encoding of tried) {
      const verdict = tryCandidate(layout, encoding);
      if (scoreOf(verdict) <= scoreOf(best)) continue;
      best = verdict;
      writeSync(1, `${JSON.stringify(best)}\n`);
      if (best.inlining && best.lines) return;
    }
  }
}

main();
