const { copyFileSync, existsSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { openPerfData, record, stat } = require('../..');
const { parseEvents } = require('../../dist/events/parse');
const { needs } = require('../support/needs');
const { ROOT, asNobody, cli, cliCommand, perf, run, scriptCommand, start, until } = require('../support/run');
const { compile, scratch } = require('../support/scratch');
const { inventSysfs, withSysfs } = require('../support/sysfs');
const { uprobeDefinitions } = require('../support/uprobes');

const CONTROL = '/sys/kernel/tracing/uprobe_events';
const CALLS = join(__dirname, 'fixtures', 'calls.c');
const canProbe = ['root', 'gcc', { 'the uprobe PMU': existsSync('/sys/bus/event_source/devices/uprobe') }];

const valuesOf = ({ counts }) => Object.values(counts).map(({ value }) => value);
const failureOf = (events) => stat({ command: ['true'], events }).catch((error) => error);

async function count(program, events, options = {}) {
  const result = await stat({ command: [program], events, ...options });
  expect(result.exitCode).toBe(0);
  return valuesOf(result);
}

function thrownBy(work) {
  try {
    return work();
  } catch (error) {
    return error;
  }
}

describe('the text of a uprobe', () => {
  const machine = inventSysfs({ pmus: { uprobe: { type: 9 } } });
  const parse = (text) => withSysfs(machine, () => parseEvents([text]).flatMap(({ members }) => members));

  test.each([
    ['uprobe:./app:main', './app', 'main', undefined, 0n],
    ['uprobe:/opt/my app/lib.so.1:f.part.0+0x10:u', '/opt/my app/lib.so.1', 'f.part.0', 16, 0n],
    [`uprobe:'a:b,c':f%return/period=2/u`, 'a:b,c', 'f', undefined, 1n],
    [`uprobe:"it's":'a::operator<'+0`, "it's", 'a::operator<', 0, 0n],
    ['uprobe:app:a::b<c<int>, 2>::d(int, char*):u', 'app', 'a::b<c<int>, 2>::d(int, char*)', undefined, 0n],
  ])('%s', (text, file, name, offset, config) => {
    const [first, spec, last] = parse(`{cs,${text}},faults`);
    expect([first.key, spec.key, last.key]).toEqual(['cs', text, 'faults']);
    expect(spec).toMatchObject({ attr: { type: 9, config }, uprobe: { file: { text: file }, name: { text: name } } });
    expect(spec.uprobe.offset).toBe(offset);
  });

  test.each([
    ['uprobe:', /expected a file/],
    ['uprobe:./app', /expected ':' and a function/],
    ['uprobe:./app:', /expected a function/],
    ["uprobe:'./app:f", /closing quote/],
    ['uprobe:./app:f(int', /closing bracket/],
    ['uprobe:./app:f+x', /expected a number/],
    ['uprobe:./app:f%ret', /expected 'return'/],
    ['uprobe:./app:f+4%return', /takes no offset/],
    ['uprobe:./app:f/config1=1/', /would hide/],
    ['uprobe:./app:f:z', /unknown modifier/],
    ['uprobe:./a\nb:f', /expected ':'/],
  ])('%j is refused', (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  test('a kernel without the PMU is named as the cause', () => {
    const error = withSysfs(inventSysfs(), () => thrownBy(() => parseEvents(['uprobe:./app:f'])));
    expect(error).toMatchObject({ code: 'ERR_EVENT_PMU', hint: expect.stringContaining('CONFIG_UPROBE_EVENTS') });
  });
});

needs(...canProbe).describe('uprobes', () => {
  let app;
  let hit;
  beforeAll(() => {
    app = compile(CALLS, ['-O1', '-g']);
    hit = `uprobe:${app}:hit`;
  });

  const symbolOf = (name) => new RegExp(`^(\\w+) . ${name}$`, 'm').exec(run(['nm', app]).stdout)[1];
  const instructionOffsets = () => {
    const addresses = run(['objdump', '--disassemble=hit', '--no-show-raw-insn', app]).stdout.match(
      /(?<=^ +)\w+(?=:)/gm,
    );
    return addresses.map((address) => parseInt(address, 16) - parseInt(addresses[0], 16));
  };

  describe('count exactly', () => {
    test('across threads, children, exec and a change of user, in every form', async () => {
      const forms = [hit, `${hit}%return`, `${hit}+${instructionOffsets()[1]}:u`, `uprobe:${app}:0x${symbolOf('hit')}`];
      const counts = await count(app, [...forms, `{${hit}/name=member/,page-faults}`]);
      expect(counts.slice(0, 5)).toEqual([777, 777, 777, 777, 777]);
      expect(counts[5]).toBeGreaterThan(0);
    });

    test('in one thread, and never in a way that makes a fork fail', async () => {
      const events = [`${hit}/no-inherit/`, `{cs,${hit}/no-inherit,name=member/}`];
      const [alone, , member] = await count(app, events);
      expect(alone).toBe(111);
      // Older kernels let a member be inherited with its leader, and newer ones refuse the mixture.
      expect([777, null]).toContain(member);
    });

    test('and say that deep returns may be missing', async () => {
      const { counts } = await stat({ command: [app, 'once'], events: [`${hit}%return/name=out/`], inherit: false });
      expect(counts.out).toMatchObject({ value: 111, reason: expect.stringMatching(/64 probed calls deep/) });
    });

    test('on all CPUs', async () => {
      expect(await count(app, [hit], { cpus: 'all' })).toEqual([777]);
    });

    test.each([
      [true, 777],
      [false, 111],
    ])('in a running process, with inherit %s, and not in another', async (inherit, calls) => {
      const child = start([app, 'wait']);
      const counting = stat({ pid: child.pid, events: [hit], inherit });
      expect(run([app]).status).toBe(0);
      child.stdin.end('\n');
      expect(valuesOf(await counting)).toEqual([calls]);
      expect((await child.done).status).toBe(0);
    });

    for (const flags of [['-no-pie'], ['-static'], ['-fuse-ld=gold'], ['-fuse-ld=lld'], ['-fuse-ld=mold', '-no-pie']]) {
      const linkers = flags.flatMap((flag) => /=(\w+)/.exec(flag)?.[1].replace(/^/, 'ld.') ?? []);
      needs(...linkers).test(`built with ${flags.join(' ')}`, async () => {
        const program = compile(CALLS, ['-O1', ...flags]);
        expect(await count(program, [`uprobe:${program}:hit`])).toEqual([777]);
      });
    }

    test('in a stripped library with punctuation in its path', async () => {
      const folder = scratch({
        'main.c': 'int run_calls(int, char**); int main(int c, char** v) { return run_calls(c, v); }',
      });
      const library = join(folder, 'lib a:b,c.so');
      copyFileSync(compile(CALLS, ['-O1', '-shared', '-fPIC', '-s', '-DLIBRARY']), library);
      const program = compile(join(folder, 'main.c'), [library]);
      expect(await count(program, [`uprobe:'${library}':hit`])).toEqual([777]);
      expect((await failureOf([`uprobe:'${library}':chosen`])).hint).toMatch(/is stripped/);
    });

    test('in a stripped program, by its debug file', async () => {
      const stripped = join(scratch(), 'app');
      run(['objcopy', '--only-keep-debug', app, `${stripped}.dbg`]);
      run(['objcopy', '--strip-all', `--add-gnu-debuglink=${stripped}.dbg`, app, stripped]);
      expect(await count(stripped, [`uprobe:${stripped}:hit`])).toEqual([777]);
      expect((await failureOf([`uprobe:${stripped}.dbg:hit`])).message).toMatch(/does not hold the code/);
    });

    test('in a file that is built anew', async () => {
      const program = join(scratch(), 'app');
      for (const build of [app, compile(CALLS, ['-O0'])]) {
        copyFileSync(build, program);
        expect(await count(program, [`uprobe:${program}:hit`])).toEqual([777]);
      }
    });

    needs('g++').test('by the names of C++', async () => {
      const program = compile(join(__dirname, 'fixtures', 'names.cc'), ['-O0', '-g']);
      const names = ['shapes::Circle::Area', "'shapes::Circle::operator+'", '_ZN6shapes5ScaleEi'];
      names.push('shapes::Scale(char const*, int)', 'shapes::Mix<int, char>', 'shapes::Hidden', 'shapes::Mix');
      const events = names.map((name) => `uprobe:${program}:${name}`);
      expect(await count(program, events.join(), { inherit: false })).toEqual([1, 2, 3, 4, 5, 6, 5]);

      const ambiguous = await failureOf([`uprobe:${program}:shapes::Scale`]);
      expect(ambiguous.code).toBe('ERR_EVENT_AMBIGUOUS');
      expect(ambiguous.hint).toMatch(/0x\w+ +shapes::Scale\(int\)\n +0x\w+ +shapes::Scale\(char const\*, int\)$/);
      const asForProbe = ['Area', 'Circle::Area', "'Hid*'", 'Scale(int)'].map((name) => `uprobe:${program}:${name}`);
      expect(await count(program, asForProbe)).toEqual([1, 1, 6, 3]);
      expect((await failureOf([`uprobe:${program}:'Circle::operator*'`])).code).toBe('ERR_EVENT_UNKNOWN');
      expect((await failureOf([`uprobe:${program}:Square::Area`])).hint).toBe("Did you mean 'shapes::Circle::Area'?");
    });

    test('in an addon of this process, by thread and with workers that start later', () => {
      const addon = join(scratch(), 'addon.node');
      const headers = join(ROOT, 'node_modules', 'node-api-headers', 'include');
      copyFileSync(compile(join(__dirname, 'fixtures', 'addon.c'), ['-shared', '-fPIC', `-I${headers}`]), addon);
      const calls = (times) => `for (let i = 0; i < ${times}; i++) require('${addon}')();`;
      const { stdout, stderr } = run(
        scriptCommand(`
          const events = ['uprobe:${addon}:hit'];
          ${calls(1)}
          const own = perf.measure(() => { ${calls(777)} }, { events, scope: 'thread' });
          const counters = perf.openCounters({ events });
          ${calls(77)}
          await require('events').once(new (require('worker_threads').Worker)("${calls(700)}", { eval: true }), 'exit');
          require('child_process').execFileSync(process.execPath, ['-e', "${calls(5)}"]);
          console.log(own.counts[events[0]].value, counters.read().counts[events[0]].value);`),
      );
      expect(stdout + stderr).toBe('777 777\n');
    });

    needs('tracefs').test('through a probe that somebody defined in tracefs', async () => {
      const name = `test_${process.pid}/hit`;
      writeFileSync(CONTROL, `p:${name} ${app}:0x${symbolOf('hit')}`, { flag: 'a' });
      try {
        const events = [name.replace('/', ':')];
        expect(await count(app, events)).toEqual([777]);
        const child = start([app, 'wait']);
        const counting = stat({ pid: child.pid, events, inherit: false });
        child.stdin.end('\n');
        expect(valuesOf(await counting)).toEqual([111]);
      } finally {
        writeFileSync(CONTROL, `-:${name}`, { flag: 'a' });
      }
    });
  });

  describe('are refused', () => {
    test.each([
      ['hti', 'ERR_EVENT_UNKNOWN', /Did you mean 'hit'/],
      ['sink', 'ERR_EVENT_UNKNOWN', /defines no function/],
      ['sched_yield', 'ERR_EVENT_UNKNOWN', /file of that library/],
      ['0x3', 'ERR_EVENT_UNKNOWN', /no function starts at/],
      ['indirect', 'ERR_EVENT_INDIRECT', /IFUNC/],
      ['always_inlined', 'ERR_EVENT_INLINED', /never called.* 1 place/],
      ['sometimes_inlined', 'ERR_EVENT_INLINED', /would miss calls/],
      ['hit+1', 'ERR_EVENT_INSTRUCTION', /inside an instruction/],
      ['hit+4096', 'ERR_EVENT_INSTRUCTION', /lies outside/],
      ['unprobeable', 'ERR_EVENT_INSTRUCTION', /cannot probe the instruction/],
      ['hit:k', 'ERR_EVENT_MODIFIER', /user space/],
    ])('at %s', async (place, code, text) => {
      const error = await failureOf([`uprobe:${app}:${place}`]);
      expect(error.code).toBe(code);
      expect(`${error.message} ${error.hint}`).toMatch(text);
    });

    test('unless +0 asks for the real calls of a function that is also inlined', async () => {
      expect(await count(app, [`uprobe:${app}:sometimes_inlined+0`])).toEqual([1]);
    });

    test('unless +0 asks for each turn of a loop that starts at the entry', async () => {
      const program = compile(join(ROOT, 'test', 'probe', 'fixtures', 'shapes.c'), ['-O2']);
      expect((await failureOf([`uprobe:${program}:spin`])).message).toMatch(/the head of a loop/);
      expect(valuesOf(await stat({ command: [program, '7'], events: [`uprobe:${program}:spin+0`] }))).toEqual([21]);
    });

    test('in what is no program', async () => {
      expect((await failureOf(['uprobe:./absent:f'])).message).toMatch(/there is no file/);
      for (const path of [CALLS, scratch()])
        expect((await failureOf([`uprobe:${path}:f`])).message).toMatch(/is no ELF/);
    });

    needs('setpriv').test('to an ordinary user, before the command runs', () => {
      const { status, stdout, stderr } = run(asNobody(cliCommand(['stat', '-e', hit, 'echo', 'ran'])));
      expect([status, stdout]).toEqual([1, '']);
      expect(stderr).toMatch(/cannot probe hit: .*CAP_SYS_ADMIN/);
    });
  });

  needs('perf').each([
    [{}, 777],
    [{ inherit: false }, 111],
    [{ cpus: 'all', callGraph: 'fp' }, 777],
  ])('a recording with %j has each call, no pointer, and is read by perf', async (options, calls) => {
    const output = join(scratch(), 'perf.data');
    const result = await record({ command: [app], events: [hit], output, ...options });
    expect(result).toMatchObject({ samples: calls, lost: 0, exitCode: 0 });

    const file = await openPerfData(output);
    const [{ name, attr }] = file.events;
    await file.close();
    const type = Number(readFileSync('/sys/bus/event_source/devices/uprobe/type', 'utf8'));
    expect([name, attr.type, attr.config1 ?? 0n, attr.config2]).toEqual([
      hit,
      type,
      0n,
      BigInt(`0x${symbolOf('hit')}`),
    ]);
    for (const tool of [perf, cli]) {
      const { stdout } = tool(['script', '-i', output, '-G', '-F', 'event,ip,sym']);
      expect(stdout.match(/:hit: +\w+ hit$/gm)).toHaveLength(calls);
    }
  });

  needs('tracefs').describe('leave nothing behind', () => {
    // Other tests may have probes too. Ours are told by an offset that only this build has.
    const padding = 0x10000 + (process.pid % 0x1000) * 0x40;
    let event;
    let program;
    beforeAll(() => {
      const folder = scratch({ 'padded.c': `__asm__(".text; .skip ${padding}");` });
      program = compile(join(folder, 'padded.c'), [CALLS, '-O1']);
      event = `uprobe:${program}:hit`;
    });
    const offsetOfHit = () => {
      const [, offset] = /<hit> \(File Offset: 0x(\w+)\)/.exec(
        run(['objdump', '-F', '--disassemble=hit', program]).stdout,
      );
      return offset.padStart(16, '0');
    };
    const defined = (offset) => uprobeDefinitions().filter((line) => line.endsWith(`:0x${offset}`));

    test('after counting, recording and a failure', async () => {
      const offset = offsetOfHit();
      await count(program, [event]);
      await record({ command: [program], events: [event], output: join(scratch(), 'perf.data') });
      expect((await failureOf([event, `${event}+4096`])).code).toBe('ERR_EVENT_INSTRUCTION');
      expect(defined(offset)).toEqual([]);
    });

    test.each(['SIGKILL', 'SIGINT'])('after %s to the whole process group', async (signal) => {
      const offset = offsetOfHit();
      const source = `globalThis.kept = perf.openCounters({ events: '${event}' }); console.log('open'); process.stdin.resume();`;
      const child = start(scriptCommand(source), { detached: true });
      await until(() => child.output.stdout);
      expect(defined(offset)).toHaveLength(1);
      process.kill(-child.pid, signal);
      await child.done;
      await until(() => defined(offset).length === 0);
    });

    test('of an earlier process that could not clean up', async () => {
      const offset = offsetOfHit();
      writeFileSync(CONTROL, `p:perf_node_tmp/at1_${process.pid} ${program}:0x${offset}`, { flag: 'a' });
      await count(program, [event]);
      expect(defined(offset)).toEqual([]);
    });

    needs('mount namespaces').test('and need no mounted tracefs', () => {
      const script = 'umount -a -l -t tracefs,debugfs; "$@"; ! grep tracefs /proc/self/mounts';
      const { stderr, status } = run([
        'unshare',
        '-m',
        'sh',
        '-c',
        script,
        'sh',
        ...cliCommand(['stat', '-x,', '-e', event, program]),
      ]);
      expect([stderr.split(',')[0], status]).toEqual(['777', 0]);
      expect(defined(offsetOfHit())).toEqual([]);
    });
  });
});
