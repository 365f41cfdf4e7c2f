const { copyFileSync, mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { CORPUS, needs } = require('../support/needs');
const { compile } = require('../support/scratch');
const { configured, layout, ours, rows, theirs } = require('./command');
const { invent, randomSamples } = require('./invent');

const both = (args, options) => [ours(['report', ...args], options), theirs(['report', '--stdio', ...args], options)];

/** Each entry with its call graph. perf's order among entries of equal weight is not always the same. */
const entries = (text) =>
  layout(text)
    .split(/^(?= {2,5}\d+\.\d\d% )/m)
    .map((entry) => entry.trimEnd())
    .sort();

needs('perf').describe('on random stacks with recursion, the text is that of perf', () => {
  const single = invent(randomSamples(1, 400));
  const several = invent(randomSamples(2, 300, { events: 3 }), { events: ['cpu-clock', 'page-faults', 'cs'] });
  const group = invent(randomSamples(3, 300, { events: 2 }), { events: ['cpu-clock', 'page-faults'], grouped: true });

  test.each([
    '',
    '--no-children',
    '-g callee',
    '-g graph,0,caller --no-children',
    '-g fractal,10',
    '-g fractal,3,2,callee --no-children',
    '-g graph,1,2,period -n --show-total-period',
    '-g folded,0,caller,period --no-children',
    '-g fol,0.4,3',
    '-G --no-children --percent-limit 4',
    '-s sym -g callee',
    '-s comm',
    '-s dso,cpu -g graph,2',
    '-s pid,sym -g none',
    '-s +cpu -g none --show-cpu-utilization',
    '-F period,sym,comm --no-children -g none',
    '-F +sample -g none -w 10,9,0,4',
    '-p ^fn[34] -g none',
    '-p ^fn[34] -x --no-children -g graph,100',
    '--ignore-callees fn2 --no-children',
    '--max-stack 3 -g callee',
    '-c other --no-children -g none',
    '-S fn0,fn3 --no-children -g none',
    '-S fn0,fn3 --no-children -g none --percentage relative',
    '--tid 5000001 -s pid,sym -g none',
    '--pid 5000002 -g none --percentage relative',
    '-C 1',
    '--time 1.0001,1.0003 -g graph,3',
    '--no-children -g none fn1',
  ])('report %s', (options) => {
    const [mine, perfs] = both([...single.args, ...options.split(' ').filter(Boolean)]);
    expect(rows(perfs).length).toBeGreaterThan(1);
    expect(entries(mine)).toEqual(entries(perfs));
  });

  test.each([
    ['events apart', several, '--no-children -g none -n'],
    ['events forced together', several, '--no-children -g none --group'],
    ['a group', group, '--no-children -g none -n'],
    ['a group sorted by its second event', group, '--no-children -g none --group-sort-idx 1'],
    ['a hierarchy', single, '--hierarchy -g none -n -s comm,cpu,sym'],
    ['a hierarchy with call graphs and a limit', single, '--hierarchy --percent-limit 9 -s comm,sym'],
    ['a hierarchy with a level of two keys', single, '--hierarchy -g none -s {comm,dso},sym'],
  ])('%s, in the same order', (_, { args }, options) => {
    const [mine, perfs] = both([...args, ...options.split(' ')]);
    expect(rows(mine)).toEqual(rows(perfs));
    expect(mine.match(/^# (Samples|Event count).*/gm)).toEqual(perfs.match(/^# (Samples|Event count).*/gm));
  });

  test.each([
    {
      'report.children': false,
      'report.sort_order': 'sym,cpu',
      'call-graph.order': 'caller',
      'call-graph.threshold': 100,
    },
    { 'report.percent-limit': 12, 'call-graph.print-type': 'fractal' },
    { 'call-graph.print-type': 'folded', 'call-graph.threshold': 0.3, 'call-graph.print-limit': 2 },
    { 'call-graph.order': 'callee' },
  ])('with the config %j', (variables) => {
    const [mine, perfs] = both(single.args, { env: configured(variables) });
    expect(entries(mine)).toEqual(entries(perfs));
    expect(mine).not.toBe(ours(['report', ...single.args]));
  });

  test.each(['', '-c delta', '-c ratio -p', '-c wdiff:2,3 -F', '-o 0 -s comm,sym', '-S fn1,fn2 --percentage relative'])(
    'diff %s',
    (options) => {
      // The same first samples give both files the same addresses, so that one kallsyms names them.
      const start = [{ stack: 'main;worker;fn0;fn1;fn2;fn3;fn4;fn5' }];
      const named = (seed) => randomSamples(seed, 500).filter(({ stack }) => !/fn6/.test(stack));
      const [before, after] = [4, 5].map((seed) => invent([...start, ...named(seed)]));
      const args = ['diff', ...before.args.slice(2), ...options.split(' ').filter(Boolean), before.path, after.path];
      expect(layout(ours(args))).toBe(layout(theirs(args)));
    },
  );
});

needs('perf', 'gcc').describe('on a real program', () => {
  // perf takes any file below /tmp/perf-* for the map of a JIT, so the usual scratch folder will not do.
  const folder = mkdtempSync(join(tmpdir(), 'calls-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  const program = join(folder, 'calls');
  const record = (name, ...options) => {
    theirs(['record', '-q', '-N', '-e', 'cpu-clock:u', '-F', '2000', ...options, '-o', join(folder, name), program]);
    return ['-i', join(folder, name)];
  };
  const own = (text) => rows(text).filter((row) => /\] (main|bar|foo|again|spin .*)$/.test(row));
  let framePointers;
  beforeAll(() => {
    copyFileSync(compile(join(__dirname, 'fixtures', 'calls.c'), ['-O0', '-g', '-fno-omit-frame-pointer']), program);
    framePointers = record('fp.data', '-g');
  });

  test('Children and Self are those of perf', () => {
    const [mine, perfs] = both([...framePointers, '-g', 'none', '-n']);
    expect(own(mine)).toHaveLength(4);
    expect(own(mine).sort()).toEqual(own(perfs).sort());
  });

  needs('addr2line').each(['srcline', 'srcfile'])('so are the shares by %s', (key) => {
    const [mine, perfs] = both([...framePointers, '--no-children', '-g', 'none', '-d', 'calls', '-s', key]);
    expect(rows(mine)[0]).toContain('calls.c');
    expect(rows(mine).sort()).toEqual(rows(perfs).sort());
  });

  test('call graphs can show source lines and inlined functions', () => {
    const graph = ours([
      'report',
      ...framePointers,
      '--inline',
      '--no-children',
      '-S',
      'foo',
      '-g',
      'folded,0,caller,srcline',
    ]);
    expect(graph).toMatch(/;main calls\.c:27;bar calls\.c:16;foo calls\.c:13;spin calls\.c:9 \(inlined\)$/m);
    expect(ours(['report', ...framePointers])).not.toContain('(inlined)');
  });

  test('--full-source-path gives the whole path', () => {
    const text = ours(['report', ...framePointers, '-g', 'none', '-s', 'srcfile', '--full-source-path']);
    expect(text).toContain(join(__dirname, 'fixtures', 'calls.c'));
  });

  test('a program that is gone is named from the cache in buildid.dir', () => {
    const [gone, path, cache] = ['gone', 'gone.data', 'cache'].map((name) => join(folder, name));
    copyFileSync(program, gone);
    theirs(['--buildid-dir', cache, 'record', '-q', '-e', 'cpu-clock:u', '-o', path, gone]);
    rmSync(gone);
    for (const args of [
      ['report', '-i', path],
      ['diff', path, path],
    ]) {
      expect(ours(args, { env: configured({ 'buildid.dir': cache }) })).toContain('[.] foo');
      expect(ours(args, { env: { HOME: folder } })).not.toContain('[.] foo');
    }
  });

  test('stacks from DWARF have inlined functions unless --no-inline', () => {
    const dwarf = [...record('dwarf.data', '--call-graph', 'dwarf'), '-g', 'none'];
    expect(ours(['report', ...dwarf])).toMatch(/ 0\.00% .* spin \(inlined\)$/m);
    const [mine, perfs] = both([...dwarf, '--no-inline']);
    expect(own(mine).sort()).toEqual(own(perfs).sort());
  });

  needs('root', 'tracefs').test('tracepoints are told apart by their text', () => {
    const path = join(folder, 'trace.data');
    theirs(['record', '-q', '-N', '-e', 'syscalls:sys_exit_close', '-o', path, 'sh', '-c', 'true <&-; exec 9<&-']);
    const [mine, perfs] = both(['-i', path, '-n']);
    expect(mine).toContain('Trace output');
    expect(rows(mine).sort()).toEqual(rows(perfs).sort());
  });
});

needs('perf', 'corpus').each([
  ['aperf-systemwide-aarch64', '-s comm,dso'],
  ['converter-multi-process-3.16', '-s pid,dso'],
  ['linuxtools-fib-3.11', '-s comm,dso'],
  ['linuxtools-multievent-3.3', '-s comm,dso --group'],
  ['quipper-armv7-3.4', '-s comm,dso,cpu'],
  ['quipper-callgraph-3.8', '-s comm,dso'],
  ['quipper-group-desc-4.14', '-s dso,sym'],
  ['quipper-i686-3.4', '-s dso,sym'],
  ['quipper-lost-samples-4.4', '-s comm,dso'],
  ['quipper-piped-target-3.8', '-s comm,dso'],
  ['simpleperf-callgraph-lost', '-s comm,dso'],
  ['quipper-branch-stack-hw-index', ''],
  ['quipper-branch-4.14', '-s dso_from,dso_to,mispredict,in_tx,abort'],
  ['quipper-raw-callgraph-branch-3.4', '-s comm,dso_from,dso_to -w 0,0,0,0,40,40'],
  ['quipper-raw-callgraph-branch-3.4', '-s comm,dso --no-branch-stack'],
  ['quipper-branch-stack-spec', '-s dso_from,addr_from,dso_to,addr_to'],
  ['quipper-branch-stack-spec', '-s srcline_from -w 0,0,0,60'],
  ['quipper-branch-stack-spec', '-s srcline_to -w 0,0,0,60'],
])('the shares in %s are those of perf with %s', (name, options) => {
  const input = ['-f', '-i', join(CORPUS, 'perf-data', `${name}.data`)];
  const [mine, perfs] = both([
    ...input,
    '-n',
    '--show-total-period',
    '-g',
    'none',
    ...options.split(' ').filter(Boolean),
  ]);
  expect(rows(perfs).length).toBeGreaterThan(0);
  expect(rows(mine).sort()).toEqual(rows(perfs).sort());
});
