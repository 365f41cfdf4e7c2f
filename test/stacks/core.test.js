const { copyFileSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { PerfError, stacks } = require('../..');
const { readStacks } = require('../../dist/stacks/read-stacks');
const { ElfHeaders, SegmentType } = require('../../dist/system/elf');
const { readKernelFile } = require('../../dist/system/files');
const { bytesSource } = require('../../dist/system/regular-file');
const { needs } = require('../support/needs');
const { cli, run } = require('../support/run');
const { scratch } = require('../support/scratch');
const { addresses, euStack, MAY_TRACE, shapes, waiting } = require('./programs');
const { SHAPES, fromLeaf } = require('../support/shapes');

const KERNEL_CORES = {
  'cores in the working folder':
    readKernelFile('/proc/sys/kernel/core_pattern') === 'core' && run(['sh', '-c', 'ulimit -c unlimited']).status === 0,
};

function crash(program, shape) {
  const cwd = scratch();
  run(
    [
      'sh',
      '-c',
      'ulimit -c unlimited; ulimit -s 256; exec "$@"',
      'sh',
      program,
      shape,
      'crash',
      shape === 'deep' ? '9999' : '0',
    ],
    { cwd },
  );
  return join(cwd, readdirSync(cwd)[0]);
}

function edited(core, edit) {
  const bytes = readFileSync(core);
  const path = join(scratch(), 'core');
  writeFileSync(path, edit(bytes) ?? bytes);
  return path;
}

const segmentsOf = (bytes) => ElfHeaders.read(bytesSource(bytes))?.segments() ?? [];
const PROGRAM_HEADER_SIZE = 56;

/** Gives the kernel's list of files (NT_FILE) a type that nobody knows. */
function dropFileList(bytes) {
  bytes.write('XXXX', bytes.indexOf('ELIFCORE'));
}

/** In the headers of every program and library that the core holds. */
function resizeDynamicSections(bytes, resize) {
  let count = 0;
  for (const { offset, fileSize } of segmentsOf(bytes)) {
    const image = bytes.subarray(offset, offset + fileSize);
    const row = segmentsOf(image).findIndex(({ type }) => type === SegmentType.dynamic);
    if (row < 0) continue;
    const at = image.readUInt32LE(32) + row * PROGRAM_HEADER_SIZE;
    for (const field of [32, 40]) image.writeUInt32LE(resize(image.readUInt32LE(at + field)), at + field);
    count++;
  }
  expect(count).toBeGreaterThanOrEqual(3);
}

const shapeIn = (options) => fromLeaf(readStacks(options)[0].frames);

needs('gcc', KERNEL_CORES).describe('stacks of a core file', () => {
  let core;
  beforeAll(() => (core = crash(shapes(), 'thread')));

  test('the thread that crashed comes first', async () => {
    const [crashed, main] = await stacks({ core });
    expect(fromLeaf(crashed.frames)).toMatch(SHAPES.thread);
    expect(main).toMatchObject({ tid: crashed.pid, comm: 'shapes', end: 'complete' });
    expect(await stacks({ core, tid: main.tid })).toEqual([main]);
    expect(cli(['stack', '--core', core]).stdout).toMatch(/^Thread \d+ \(shapes\):\n[^]* worker\+0x[^]*\n\nThread /);
  });

  test.each(['jit', 'altstack'])('%s: every frame down to the root', (shape) => {
    expect(shapeIn({ core: crash(shapes(), shape) })).toMatch(SHAPES[shape] ?? SHAPES.signal);
  });

  test('a call through a null pointer', () => {
    const [{ frames, end }] = readStacks({ core: crash(shapes(), 'null') });
    expect([frames[0].address, frames[1].name, end]).toEqual(['0x0', 'main', 'complete']);
  });

  test('a stack overflow', () => {
    const [{ frames, end }] = readStacks({ core: crash(shapes(), 'deep') });
    expect(frames.filter(({ name }) => name === 'deep').length).toBeGreaterThan(150);
    expect(end).toBe('complete');
  });

  needs('eu-stack').test("eu-stack's addresses", () => {
    expect(addresses(readStacks({ core }))).toEqual(euStack('--core', core));
  });

  describe.each([
    ['as they are', (size) => size],
    ['cut short', () => 16],
    ['not a whole number of entries', (size) => size - 7],
    ['less than one entry', () => 3],
    ['larger than the file', () => 2 ** 31],
  ])('with no list of files, and dynamic sections %s,', (_, resize) => {
    test('modules are found from the segments', () => {
      const bare = edited(core, (bytes) => (dropFileList(bytes), resizeDynamicSections(bytes, resize)));
      const threads = readStacks({ core: bare });
      expect(fromLeaf(threads[0].frames)).toMatch(SHAPES.thread);
      expect(addresses(threads)).toEqual(addresses(readStacks({ core })));
    });
  });

  needs('ld.lld').each(['-pie', '-no-pie'])('with no list of files, a program linked by lld, %s', (kind) => {
    expect(shapeIn({ core: edited(crash(shapes('-fuse-ld=lld', kind), 'plain'), dropFileList) })).toMatch(SHAPES.plain);
  });

  test('a program that has moved, or been replaced, or become a FIFO', () => {
    const program = join(scratch(), 'program');
    copyFileSync(shapes(), program);
    const core = crash(program, 'plain');
    const executable = `${program}.moved`;
    renameSync(program, executable);
    expect(shapeIn({ core, executable })).toMatch(SHAPES.plain);
    expect(() => readStacks({ core, executable: process.execPath })).toThrow('is not the program in the core');
    expect(() => readStacks({ core, executable: program })).toThrow('is not a readable ELF file');

    for (const replace of [() => copyFileSync(shapes('-O0'), program), () => run(['mkfifo', program])]) {
      rmSync(program, { force: true });
      replace();
      const warnings = [];
      const [{ frames, end }] = readStacks({ core, onWarning: (message) => warnings.push(message) });
      expect(frames.find(({ binary }) => binary === program).name).toBeNull();
      expect(end).not.toBe('complete');
      expect(warnings).toEqual([expect.stringContaining(`no names for ${program}`)]);
    }
  });

  test('files below symfs', () => {
    const program = join(scratch(), 'program');
    copyFileSync(shapes(), program);
    const core = crash(program, 'plain');
    const symfs = scratch();
    for (const path of [readStacks({ core })[0].frames[0].binary, program]) {
      mkdirSync(dirname(symfs + path), { recursive: true });
      copyFileSync(path, symfs + path);
    }
    rmSync(program);
    expect(shapeIn({ core, symfs })).toMatch(SHAPES.plain);
  });

  test('a core that is cut short says so', () => {
    const warnings = [];
    const cut = edited(core, (bytes) => bytes.subarray(0, bytes.length - 100_000));
    const threads = readStacks({ core: cut, onWarning: (message) => warnings.push(message) });
    expect(threads.map(({ end }) => end)).toEqual(['complete', 'copy-too-short']);
    expect(warnings).toEqual([expect.stringContaining('is cut short')]);
    expect(() => readStacks({ core: edited(core, (bytes) => bytes.subarray(0, 2000)) })).toThrow('cut short');
  });

  test('damaged headers and notes give stacks or a coded error', () => {
    const whole = readFileSync(crash(shapes('-static'), 'plain'));
    const notes = segmentsOf(whole).find(({ type }) => type === SegmentType.note);
    const core = join(scratch(), 'core');
    let seed = 1;
    const random = (below) => (seed = (seed * 48271) % 2147483647) % below;
    const outcomes = new Set();
    for (let round = 0; round < 60; round++) {
      const bytes = Buffer.from(whole);
      for (let hit = 0; hit < 12; hit++) bytes[random(notes.offset + 2000)] = random(2) ? 255 : random(256);
      writeFileSync(core, bytes);
      try {
        outcomes.add(readStacks({ core }).length > 0 && 'stacks');
      } catch (error) {
        outcomes.add(error instanceof PerfError ? error.code : error);
      }
    }
    expect(outcomes).toEqual(new Set(['stacks', 'ERR_CORE_FILE']));
  });
});

needs('gcc', 'gcore', MAY_TRACE).test("gcore's core gives what the live process does", async () => {
  const { pid } = await waiting('jit');
  const prefix = join(scratch(), 'core');
  run(['gcore', '-o', prefix, pid]);
  const [dumped] = readStacks({ core: `${prefix}.${pid}` });
  expect(fromLeaf(dumped.frames)).toMatch(SHAPES.jit);
  expect(dumped.frames.slice(1)).toEqual(readStacks({ pid })[0].frames.slice(1));
});

test.each([
  ['/nonexistent/core', 'no such file'],
  ['/dev/null', 'is not a regular file'],
  [__filename, 'is not a core file'],
  [process.execPath, 'is not a core file'],
])('%s is refused as a core', (core, message) => {
  expect(() => readStacks({ core })).toThrow(message);
});
