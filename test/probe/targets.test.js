// The kinds of file that probes go in.
const { chmodSync, chownSync, copyFileSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { listFunctions, listLines, listVariables } = require('../../dist/probe/queries');
const { ProbeTarget } = require('../../dist/probe/target');
const { needs } = require('../support/needs');
const { cli, perf } = require('../support/run');
const { scratch } = require('../support/scratch');
const { UPROBES, X64, build, define, failure, fetches, fixture, hits, succeed, times } = require('./support');

const TICKS = times(777, (turn) => ({ turn, owner: 'addon', limit: 777 }));
const TICK = { tick: 'tick turn page->owner:string limit' };
const load = (addon) => [process.execPath, '-e', 'process.dlopen({ exports: {} }, process.argv[1])', addon];

/** A stripped copy, with a link to a compressed debug file beside it. */
function stripped(binary, name) {
  const copy = join(scratch(), name);
  succeed(['objcopy', '--only-keep-debug', '--compress-debug-sections', binary, `${copy}.debug`]);
  succeed(['objcopy', '--strip-all', `--add-gnu-debuglink=${copy}.debug`, binary, copy]);
  return copy;
}

needs(UPROBES, 'ld.lld').test('an addon from lld, stripped, whose path the kernel cannot be told', async () => {
  const addon = stripped(build('library.c', 'gcc -O2 -g -shared -fPIC -fuse-ld=lld'), 'my #1 à\n.node');
  expect(await hits(addon, TICK, load(addon))).toEqual({ tick: TICKS });
  expect(failure(() => define('tick', { executable: addon })).message).toContain('cannot hold the path');
});

describe('a separate debug file', () => {
  const program = () => build('shapes.c', 'gcc -O2 -g');

  test('gives the same probes, but takes none itself', () => {
    const executable = stripped(program(), 'shapes');
    const probe = 'twice value total';
    expect(fetches(probe, { executable })).toEqual(fetches(probe, { executable: program() }));
    expect(failure(() => define(probe, { executable: `${executable}.debug` })).message).toContain('but no code');
  });

  needs('dwz').test('may share its types with another', () => {
    const [executable, other, common] = ['one', 'other', 'common'].map((name, _, __, folder = scratch()) =>
      join(folder, name),
    );
    for (const copy of [executable, other]) copyFileSync(build('shapes.c', 'gcc -O2 -gdwarf-4'), copy);
    succeed(['dwz', '-m', common, '-M', common, executable, other]);
    expect(listVariables('draw', { executable })).toEqual(listVariables('draw', { executable: program() }));
    expect(fetches('twice:1 value', { executable })).toEqual(fetches('twice:1 value', { executable: program() }));
  });

  needs('root').test("is refused if it is a stranger's", () => {
    const executable = stripped(program(), 'shapes');
    chownSync(`${executable}.debug`, 65534, 65534);
    expect(failure(() => define('draw', { executable })).message).toContain('belongs to another user');
  });
});

test('without debug information there are functions, offsets and registers, and no lines or variables', () => {
  const options = { executable: build('shapes.c', 'gcc -O0') };
  expect(fetches(['draw+4 %sp', 'negate%return $retval:s32'], options)).toEqual(['%sp', '$retval:s32']);
  expect(listFunctions({ ...options, filter: '[dst]* & !*clones' })).toEqual(['drain', 'draw', 'scale', 'spin']);
  for (const work of [
    () => define('draw id', options),
    () => define('draw:3', options),
    () => listLines('shapes.c', options),
  ]) {
    expect(failure(work).code).toBe('ERR_PROBE_NO_DEBUG_INFO');
  }
});

needs(UPROBES).test('a function that GCC has split counts once for each call', async () => {
  const executable = build('split.c', 'gcc -O2 -g');
  expect(listFunctions({ executable })).toContain('check.part.0');
  const { check } = await hits(executable, { check: 'check' }, [executable]);
  expect(check).toHaveLength(777);
});

needs(UPROBES).test('each copy that GCC makes of an inlined call or a line is probed', async () => {
  const executable = build('unrolled.c', 'gcc -O3 -funroll-loops -g');
  const probes = { call: 'square', line: 'sum:2', macro: 'cube' };
  expect(define([probes.call, probes.line], { executable }).map(({ definitions }) => definitions.length > 2)).toEqual([
    true,
    true,
  ]);
  const { call, line, macro } = await hits(executable, probes, [executable]);

  expect([call.length, line.length, macro.length]).toEqual([777, 777, 1]);
});

test("a line of a lambda has the lambda's variables", () => {
  const executable = build('classes.cc', 'g++ -O2 -g');
  const scopes = listVariables('classes.cc;*=amount*', { executable });
  expect(scopes.map(({ variables }) => variables.map(({ name }) => name))).toEqual([
    expect.arrayContaining(['amount']),
  ]);
});

describe.each(['g++', 'clang++'])('C++ from %s', (compiler) => {
  const program = () => build('classes.cc', `${compiler} -O0 -g`);

  needs(compiler, UPROBES).test('has members, bases, references, overloads and templates', async () => {
    const probes = {
      method: 'geometry::Circle::area this->radius_ this->name:string scale',
      plain: 'area side',
      show: 'show circle.radius_ times',
      larger: 'larger right',
    };
    expect(await hits(program(), probes, [program()])).toEqual({
      method: times(3, (scale) => ({ radius_: scale + 1, name: 'circle', scale })),
      plain: times(3, (side) => ({ side })),
      show: times(3, () => ({})),
      show_1: times(3, (turn) => ({ radius_: turn + 1, times: turn * turn })),
      larger: times(3, () => ({ right: 1 })),
      larger_1: times(3, () => ({ right: -1 })),
    });
  });

  needs(compiler).test('goes by qualified or mangled names', () => {
    const executable = program();
    expect(listFunctions({ executable, filter: '*area' })).toEqual(['area', 'geometry::Circle::area']);
    const [mangled] = listFunctions({ executable, filter: '*Circle4area*', demangle: false });
    const [byMangledName, bySignature] = define([`a=${mangled}`, 'b=geometry::Circle::area(int)const'], {
      executable,
    });
    expect(bySignature.definitions[0].split(' ')[1]).toBe(byMangledName.definitions[0].split(' ')[1]);
    const events = define([mangled, 'Circle::area', 'geometry::larger<long>'], { executable });
    expect(events.map(({ event }) => event.split(':')[1])).toEqual([
      'geometry_Circle_area',
      'Circle_area',
      'geometry_larger',
    ]);
    const [first, second] = events.map(({ definitions }) => definitions.map((line) => line.split(' ')[1]));
    expect([first.length, second]).toEqual([1, first]);
    expect(listVariables('show', { executable })[1].variables[0].type).toBe('const class geometry::Circle&');
  });
});

describe('a vmlinux', () => {
  const LINK = '-g -O2 -nostdlib -static -fno-pic -no-pie -e tick -Wl,--defsym=_text=ADDR(.text)';
  const x64 = () => build('library.c', `gcc ${LINK} -mcmodel=kernel -Wl,-Ttext=0xffffffff81000000`);
  const probes = ['tick turn page->flags', 'napi_register_module_v1%return'];

  needs(X64, 'perf', 'tracefs').test("gives perf's definitions", () => {
    const args = ['probe', '-k', x64(), ...probes.flatMap((probe) => ['-D', probe])];
    const ours = cli(args).stdout;
    expect(ours).toMatch(/^p:probe\/tick _text\+0 turn=%di:s32 flags=\+0\(%si\):x64\nr:\S+ _text\+[1-9]\d*\n$/);
    // For a kernel that is not running, perf counts from the function.
    expect(ours.replace(/_text\+\d+/g, '')).toBe(perf(args).stdout.replace(/\w+\+\d+(?= |\n)/g, ''));
  });

  needs('aarch64-linux-gnu-gcc').test('of arm64 has its registers, and its variables count from _text', () => {
    const vmlinux = build('library.c', `aarch64-linux-gnu-gcc ${LINK} -Wl,-Ttext=0xffff800008000000`);
    const address = (name) => BigInt(`0x${new RegExp(`^(\\w+) \\w ${name}$`, 'm').exec(succeed(['nm', vmlinux]))[1]}`);
    const from = (name) => address(name) - address('_text');
    expect(
      define(['tick turn page->owner:string@user ticks @limit:u32', probes[1]], { vmlinux }).flatMap(
        (one) => one.definitions,
      ),
    ).toEqual([
      `p:probe/tick _text+${from('tick')} turn=%x0:s32 owner=+u0(+8(%x1)):string ticks=@_text+${from('ticks')}:s32 @limit:u32`,
      `r:probe/napi_register_module_v1__return _text+${from('napi_register_module_v1')}`,
    ]);
  });
});

test('a search for part of a name finds the symbols that libdw lists', () => {
  ProbeTarget.with({ executable: process.execPath }, (target) => {
    const all = target.symbols('');
    for (const part of ['uv_run', 'alloc', 'Isolate']) {
      const wanted = all.filter(({ name }) => name.includes(part));
      expect([wanted.length > 0, target.symbols(part)]).toEqual([true, wanted]);
    }
  });
});

test('the running kernel has functions even without a vmlinux', () => {
  expect(fetches('vfs_read%return $retval:s64', {})).toEqual(['$retval:s64']);
  expect(listFunctions({ filter: 'vfs_rea[d]' })).toEqual(['vfs_read']);
});

test('source that has moved is found below sourceDirectory, and is not needed for the numbers', () => {
  const executable = build('shapes.c', `gcc -g -fdebug-prefix-map=${__dirname}=/nowhere`);
  const warnings = [];
  const [bare] = listLines('spin:2+1', { executable, onWarning: (message) => warnings.push(message) });
  expect([bare.lines, warnings]).toEqual([
    [{ line: bare.base + 2, text: null, probeable: true }],
    [expect.stringContaining('/nowhere/')],
  ]);
  expect(listLines('spin:2+1', { executable, sourceDirectory: __dirname })[0].lines[0].text).toContain('// loop');
});

needs('root').test("source is not shown if the binary's owner could not read it", () => {
  const folder = scratch({ 'secret.c': 'int main(void) { return 0; }\n' });
  const [source, executable] = [join(folder, 'secret.c'), join(folder, 'app')];
  succeed(['gcc', '-g', source, '-o', executable]);
  chmodSync(source, 0o600);
  const text = () => listLines('main', { executable })[0].lines[0].text;
  expect(text()).toContain('int main');
  chownSync(executable, 65534, 65534);
  expect(text()).toBeNull();
});

test('a file that is missing, is no binary or is damaged gives a coded error', () => {
  expect(failure(() => define('f', { executable: '/nowhere' })).code).toBe('ERR_IO');
  expect(failure(() => define('f', { executable: fixture('shapes.c') })).code).toBe('ERR_WRONG_FILE');
  const whole = readFileSync(build('shapes.c', 'gcc -O2 -g'));
  const sections = succeed(['readelf', '-SW', build('shapes.c', 'gcc -O2 -g')]);
  const [start, end] = ['debug_info', 'symtab'].map((name) =>
    parseInt(new RegExp(`\\.${name} +\\w+ +\\w+ (\\w+)`).exec(sections)[1], 16),
  );
  const executable = join(scratch(), 'damaged');
  const outcomes = new Set();
  let seed = 1;
  const random = (below) => (seed = (seed * 48271) % 2147483647) % below;
  for (let round = 0; round < 150; round++) {
    const bytes = Buffer.from(whole);
    for (let flips = 0; flips < 6; flips++) bytes[start + random(end - start)] = random(256);
    writeFileSync(executable, bytes);
    const works = [
      () => define(['draw:6 $vars shape->next->x', 'twice value'], { executable }),
      () => listVariables('*', { executable }),
    ];
    for (const work of works) outcomes.add(failure(work)?.code.replace(/^ERR_PROBE_.*/, 'refused') ?? 'done');
  }
  expect(outcomes).toEqual(new Set(['done', 'refused']));
});
