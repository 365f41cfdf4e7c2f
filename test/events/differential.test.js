const fc = require('fast-check');
const { nameOfAttr, unmergedName, userOnlyName } = require('../../dist/events/names');
const { CACHES, HARDWARE_NAMES, SOFTWARE_NAMES } = require('../../dist/events/symbols');
const { needs } = require('../support/needs');
const { asNobody, perf, run } = require('../support/run');
const { inventSysfs, MACHINES } = require('../support/sysfs');
const { askPerf, askUs, errorOf, printedAttrs, specsOf } = require('./oracle');

const server = inventSysfs(MACHINES.server);
const hybrid = inventSysfs(MACHINES.hybrid);
const withPerf = needs('perf', 'gcc');
const words = (text) => text.trim().split(/\s+/);

/** One run of perf answers for many texts. Only if it disagrees is each tried alone, to name the culprit. */
function expectAgreement(texts, sysfs) {
  const [ours, theirs] = [askUs(texts, sysfs), askPerf(texts, sysfs)];
  if (JSON.stringify(ours) !== JSON.stringify(theirs)) {
    for (const text of texts) expect({ text, ...askUs([text], sysfs) }).toEqual({ text, ...askPerf([text], sysfs) });
  }
  expect(ours).toEqual(theirs);
  expect(ours.groups.length).toBeGreaterThanOrEqual(texts.length);
}

withPerf.describe('agrees with perf stat -vv', () => {
  test.each(
    Object.entries({
      'hardware names': HARDWARE_NAMES.flat(),
      'software names': SOFTWARE_NAMES.flat(),
      'tool events': words('duration_time user_time system_time duration_time:u'),
      'cache names': CACHES.flat().flatMap((cache) => [`${cache}-loads`, `${cache}-read-miss`]),
      'cache words': words(`LLC l1d-miss LLC-miss-store dTLB-write-refs node-prefetches-Reference L1-dcache-loads:u
        L2-speculative-read-ops l1i-speculative-load-access LLC-stores/period=9/`),
      'raw and numeric events': words('r1a8 rFFFFFFFFFFFFFFFF r0:u 1:3 0x1:0x2:k 4:26/config1=7/'),
      modifiers: words('u k h uk ukh I G H GH uG Gu p pp ppp P S D e W kp Gp').map((letters) => `cycles:${letters}`),
      'terms of generic events': words(`cs/period=10/ cs/name=x/u cs/config=2,config1=4,config2=0x9/ cs//k
        task-clock/name='a.b:c=1,d'/ cs/config=0/ software/config=1/`),
      breakpoints: words('mem:0x1000 mem:4096:r mem:0x1000:wr mem:0x1000/8:w:u mem:0x1000/1 mem:0x8:k mem:0x8/4:x'),
      groups: words(`{cs,faults} {cs,faults:k}:u {cs:p,faults}:pDe {cs:G,faults}:H name{cs,faults}:I {cs:D,faults}
        {cs,faults}:W {cs} {cs,faults},migrations,{cycles,instructions}:S {cs:ukh,faults:I}:k`),
    }),
  )('on %s', (_, texts) => expectAgreement(texts));

  needs({ x64: process.arch === 'x64' }).test('on the length of an instruction breakpoint', () => {
    expectAgreement(['mem:0x1000:x']);
  });

  needs('tracefs', 'root').test('on tracepoints', () => {
    expectAgreement(
      words(`sched:sched_switch sched:sched_switch:u syscalls:sys_enter_write* sys*:sys_e????_getpid
        syscalls:sys_enter_get[pu]i? syscalls:sys_enter_get[!p]i? {sched:sched_swi*,cs}:k`),
    );
  });

  needs({ 'the msr PMU': require('../../dist/events/pmus').pmuHasAlias('msr', 'tsc') }).test('on a real PMU', () => {
    expectAgreement(words('msr/tsc/ tsc tsc:u tsc//u msr/event=0x0/k msr// msr/tsc,name=ticks/'));
  });

  test('on formats and aliases', () => {
    expectAgreement(
      words(`cpu/event=0x3c/ cpu/event=0xfff,umask=255,edge,inv=1,cmask=3/u cpu/filter=0xa5/ cpu/mem-loads/pp
        cpu/mem-loads,ldlat=30/ cpu/MEM-LOADS/ cpu/event=1,event=2/ cpu/event=2,config=0xf00/ cpu/per_unit,umask=2/
        cpu/whole/ cpu/whole,config1=2/ cpu/r1a/ cpu/r0x1a,edge/ cpu/cpu-cycles/ cpu/event=whole/ cpu/whole=1/ whole
        whole:k mem-loads whole/edge/u cpu/event=1,name=mine/ cpu/event=1,percore=1/ cpu/event=010/`),
      server,
    );
  });

  test('on uncore PMUs', () => {
    expectAgreement(
      words(`uncore_imc_0/cas_count_read/ uncore_imc/cas_count_read/ imc/cas_count_write/ imc/event=1/ imc_1/event=1/
        cas_count_read power/energy-pkg/ imc_free_running/event=2/ {imc_0/cas_count_read/,imc_0/cas_count_write/}`),
      server,
    );
  });

  test('on the names of unmerged events', () => {
    const texts = words('imc/cas_count_read/ cas_count_write imc/event=1/u cs cpu/event=1/');
    expect(askUs(texts, server, { nameOf: unmergedName }).names).toEqual(askPerf(texts, server, ['--no-merge']).names);
  });

  test('on hybrid processors', () => {
    expectAgreement(
      words(`cycles instructions:u r1a LLC-loads LLC-loads:u cs cpu_core/cycles/ cpu_atom/instructions/ cpu_atom/LLC-loads/
        cpu_atom/cpu-cycles/ cpu_atom/r1a/ cpu_core/event=1/k mem-stores slots cycles/name=x/
        {cpu_atom/cycles/,cpu_atom/instructions/}`),
      hybrid,
    );
  });

  test.each(['core', 'atom'])('on --cputype %s', (cpuType) => {
    const texts = words('cycles r1a LLC-loads cs {cycles,instructions}');
    expect(askUs(texts, hybrid, { cpuType })).toEqual(askPerf(texts, hybrid, ['--cputype', cpuType]));
  });

  test('on generated events', () => {
    const modifiers = (letters) => fc.shuffledSubarray([...letters], { maxLength: 4 }).map((some) => some.join(''));
    const term = (name, max) => fc.bigInt(0n, max).map((value) => `${name}=0x${value.toString(16)}`);
    const terms = fc.array(
      fc.oneof(term('event', 0xfffn), term('cmask', 255n), term('filter', 255n), term('config1', 2n ** 64n - 1n)),
      { minLength: 1, maxLength: 4 },
    );
    const name = fc.oneof(
      fc.constantFrom(...words('cycles cs task-clock LLC-load-misses whole r5301c2 mem:0x40:w 1:5')),
      terms.map((list) => `cpu/${list.join(',')}/`),
    );
    const suffixed = (text, letters) => (letters && !text.endsWith('/') ? `${text}:${letters}` : text + letters);
    const event = fc.tuple(name, modifiers('ukhIGHpP')).map((pair) => suffixed(...pair));
    const group = fc
      .tuple(fc.array(event, { minLength: 1, maxLength: 3 }), modifiers('ukhIGHpDeW'))
      .map(([members, letters]) => suffixed(`{${members.join(',')}}`, letters));
    const texts = fc.sample(fc.oneof(event, group), { seed: 61, numRuns: 300 });
    expectAgreement(texts, server);
  });

  test.each(
    words(`cylces cs:x cs:uu cs:pppp {cs:pp}:pp cs} {} {{cs}} cs, ,cs L1-icache-stores iTLB-prefetches cpu/event=0x1000/
      cpu/nothing=1/ cpu/per_unit/ cpu/event=1 nopmu/event=1/ cpu/whole,mem-loads,bad/ cs/event=1/ mem: mem:0x10:q
      mem:0x10:rr r10000000000000000 cpu/event=1,percore=2/ cpu/event=abc/`),
  )('in refusing %s', (text) => {
    expect(askPerf([text], server)).toHaveProperty('error');
    expect(errorOf(text, server).code).toMatch(/^ERR_EVENT_/);
  });
});

needs('perf', 'root').test('terms that stat hides mean what they do to perf record', () => {
  const recorded = (text) => printedAttrs(perf(['record', '-vv', '-o', '/dev/null', '-e', text, 'true']).stderr)[0];
  const RATE = '{ sample_period, sample_freq }';
  const cases = {
    'cs/period=77/': ({ period }, attr) => [period, attr.freq, BigInt(attr[RATE]), undefined],
    'cs/freq=99/': ({ freq }, attr) => [freq, attr.freq, BigInt(attr[RATE]), '1'],
    'cs/call-graph=dwarf,stack-size=1024/': ({ stackSize, callGraph }, attr) => [
      stackSize,
      callGraph === 'dwarf',
      Number(attr.sample_stack_user),
      attr.sample_type.includes('STACK_USER'),
    ],
    'cs/call-graph=fp,max-stack=5,no-inherit/': ({ maxStack, inherit }, attr) => [
      maxStack,
      inherit,
      Number(attr.sample_max_stack),
      'inherit' in attr,
    ],
    'cs/overwrite,time=0/': ({ overwrite, time }, attr) => [
      overwrite,
      time,
      'write_backward' in attr,
      attr.sample_type.includes('TIME'),
    ],
  };
  for (const [text, pairs] of Object.entries(cases)) {
    const values = pairs(specsOf(text)[0].terms, recorded(text));
    expect([text, ...values.slice(0, 2)]).toEqual([text, ...values.slice(2)]);
  }
});

needs('perf', 'root', 'setpriv', 'perf_event_paranoid 2').test('names after a fall-back are those of perf', () => {
  const texts = words('cs task-clock cs:I software/config=3/ cs/period=5/ cs/name=x/');
  const { stderr } = run(asNobody(['perf', 'stat', '-x;', '-e', texts.join(','), 'true']));
  const printed = stderr.match(/(?<=^[^;]*;[^;]*;)[^;]+/gm);
  expect(texts.map((text) => userOnlyName(specsOf(text)[0]))).toEqual(printed);
});

test.each([
  ['cycles', 'cycles'],
  ['cycles:u', 'cycles:uH'],
  ['cycles:k', 'cycles:k'],
  ['cycles:I', 'cycles:HG'],
  ['cpu-cycles:Gpp', 'cycles:ppG'],
  ['cs', 'context-switches'],
  ['l1d-write-miss', 'L1-dcache-store-misses'],
  ['LLC', 'LLC-loads'],
  ['r1a', 'raw 0x1a'],
  ['mem:16:w', 'mem:0x10:w'],
  ['2:5', 'unknown tracepoint'],
  ['9:1', 'unknown attr type: 9'],
  ['0:99', 'unknown-hardware'],
  ['3:0x101', 'invalid-cache'],
  ['0:0x800000001', 'instructions'],
])('the attr of %s is called %s', (text, name) => {
  expect(nameOfAttr(specsOf(text, server)[0].attr)).toBe(name);
});
