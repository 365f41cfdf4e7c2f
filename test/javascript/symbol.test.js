const { JitFunctions } = require('../../dist/javascript/functions');
const { parseSymbol } = require('../../dist/javascript/symbol');

test.each([
  ['JS:*hot /app/a.js:12:3', { kind: 'js', name: 'hot', file: '/app/a.js', line: 12, column: 3, tier: 'optimized' }],
  ['JS:~get size /my app/a b.js:1:2', { name: 'get size', file: '/my app/a b.js', tier: 'interpreted' }],
  ['JS:^GET /users /app/a.js:1:2', { name: 'GET /users', file: '/app/a.js', tier: 'baseline' }],
  ["JS:+'f node:internal/fs/utils:7:8", { name: 'f', file: 'node:internal/fs/utils', tier: 'maglev' }],
  ['JS:*a\nb;</script> file:///app/a.mjs:1:2', { name: 'a\nb;</script>', file: 'file:///app/a.mjs' }],
  ['JS:o*big /app/a.js:2:13', { name: 'big', tier: 'optimized' }],
  ["JS:o+'big /app/a.js:2:13", { name: 'big', tier: 'maglev' }],
  ['JS:~ [eval]:1:1', { name: '', file: '[eval]' }],
  ['JS:f :1:13', { name: 'f', file: '', tier: undefined }],
  ['Script:~ /app/a.js', { name: '', file: '/app/a.js', line: undefined }],
  ['LazyCompile:*old /app/a.js:4', { name: 'old', line: 4, column: undefined }],
  ['JS:add-3-liftoff', { kind: 'wasm', name: 'add', tier: 'baseline' }],
  ["RegExp.> src: 'a b:1:2' flags: ''", { kind: 'regexp' }],
  ['Builtin:ArrayMap', { kind: 'builtin' }],
  ['py::main:/app/a.py', { kind: 'other', name: 'py::main:/app/a.py' }],
])('%j', (symbol, parts) => {
  expect(parseSymbol(symbol)).toMatchObject(parts);
});

function namer(mergeTiers) {
  const functions = new JitFunctions(mergeTiers, { candidates: () => [] });
  return (symbol, start) => functions.parsed(parseSymbol(symbol), symbol, 1, { start, region: 0 });
}

const TIERS = ['JS:~f file:///my%20app/a.mjs:1:2', 'JS:*f file:///my%20app/a.mjs:1:2'];

test('tiers are one function, and functions of one name at two places are two', () => {
  const [cold, hot, other] = [...TIERS, 'JS:*f /my app/a.mjs:1:9'].map(namer(true));
  expect(cold).toBe(hot);
  expect(hot).toMatchObject({ label: 'JS:f /my app/a.mjs:1:2', file: '/my app/a.mjs' });
  expect(other).not.toBe(hot);
});

test("unmerged, each tier has the runtime's own name", () => {
  expect(TIERS.map(namer(false)).map(({ label }) => label)).toEqual(TIERS);
});

test('modules of WebAssembly in one mapping are apart, in whatever order their code is met', () => {
  const name = namer(true);
  const code = [
    ['turbofan', 100],
    ['liftoff', 900],
    ['turbofan', 1000],
    ['liftoff', 0],
  ];
  expect(code.map(([tier, start]) => name(`JS:f-0-${tier}`, start).label)).toEqual([
    'Wasm:f',
    'Wasm:f #2',
    'Wasm:f #2',
    'Wasm:f',
  ]);
});
