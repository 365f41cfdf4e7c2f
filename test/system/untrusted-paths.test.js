// What SECURITY.md promises about paths that another user can choose or change.
const fs = require('node:fs');
const { join } = require('node:path');
const { BuildIdCache, openPerfData } = require('../..');
const { createFile, openToAppend } = require('../../dist/record/destination');
const { cacheBinary } = require('../../dist/symbols/cache-store');
const { openPerfMap, perfMapPath } = require('../../dist/javascript/locations');
const { Script } = require('../../dist/javascript/script');
const { fileBuildId } = require('../../dist/system/build-id');
const { Control } = require('../../dist/system/control');
const { ANYBODY, RegularFile } = require('../../dist/system/regular-file');
const { needs } = require('../support/needs');
const { cli, run } = require('../support/run');
const { compile, scratch } = require('../support/scratch');

const NOBODY = 65534;
const O_PATH = 0o10000000;
const PROGRAM = fs.realpathSync('/bin/true');

function theirs(path) {
  fs.lchownSync(path, NOBODY, NOBODY);
  return path;
}

function link(target, path = join(scratch(), 'link')) {
  fs.symlinkSync(target, path);
  return path;
}

function fifo() {
  const path = join(scratch(), 'fifo');
  run(['mkfifo', path]);
  return path;
}

function opens(path, rules) {
  const file = RegularFile.open(path, rules);
  file?.close();
  return file !== undefined;
}

afterEach(() => jest.restoreAllMocks());

describe('a file that somebody else named', () => {
  test('is not opened once a FIFO has taken its place, at whichever step that happens', () => {
    const { openSync, statSync } = fs;
    for (const step of [0, 1]) {
      const [path, other] = [join(scratch({ file: 'text' }), 'file'), fifo()];
      const opened = [];
      let steps = 0;
      const thenSwap = (result) => {
        if (steps++ === step) fs.renameSync(other, path);
        return result;
      };
      jest.spyOn(fs, 'statSync').mockImplementation((...args) => thenSwap(statSync(...args)));
      jest.spyOn(fs, 'openSync').mockImplementation((name, flags) => {
        const fd = openSync(name, flags);
        if (!(flags & O_PATH)) opened.push(fs.fstatSync(fd).isFile());
        return thenSwap(fd);
      });
      const found = opens(path);
      jest.restoreAllMocks();
      expect({ found, opened }).toEqual(step === 0 ? { found: false, opened: [] } : { found: true, opened: [true] });
    }
  });

  test("is never one of the kernel's, though those pass for regular", async () => {
    const path = link('/proc/self/status');
    expect([opens(path), opens(path, { fromKernel: true })]).toEqual([false, true]);
    await expect(openPerfData(path)).rejects.toThrow('is a kernel file');
  });

  test('may be required not to be a link', () => {
    const path = link(PROGRAM);
    expect([opens(path), opens(path, { followLink: false })]).toEqual([true, false]);
  });

  needs('root').test('is shown only if they could read it themselves', () => {
    const folder = scratch({ public: '', secret: '', own: '', 'closed/public': '' });
    const at = (name) => join(folder, name);
    for (const name of ['secret', 'own', 'closed']) fs.chmodSync(at(name), 0o700);
    theirs(at('own'));
    link(at('closed/public'), at('link'));
    const shown = (namedBy) =>
      fs.readdirSync(folder, { recursive: true }).filter((name) => opens(at(name), { namedBy }));
    expect(shown(NOBODY).sort()).toEqual(['own', 'public']);
    expect(shown(ANYBODY)).toEqual(['public']);
    expect(shown(0)).toHaveLength(5);
  });

  needs('root').test("is no source map of another user's script if only we can read it", () => {
    const map = JSON.stringify({ version: 3, sources: ['secret.ts'], names: [], mappings: 'AAAA' });
    const folder = scratch({ 'app.js': '0\n//# sourceMappingURL=private.map', 'private.map': map });
    fs.chmodSync(join(folder, 'private.map'), 0o600);
    const options = { candidates: (path) => [path], lastSeen: () => Infinity, warn: () => {} };
    const original = () => new Script(join(folder, 'app.js'), undefined, 1, options).map?.original(1, 1);
    expect(original().file).toBe(join(folder, 'secret.ts'));
    theirs(join(folder, 'app.js'));
    expect(original()).toBeUndefined();
  });

  needs('root').test("is no original of another user's script if only we can read it", () => {
    const map = JSON.stringify({ version: 3, sources: ['private.ts'], names: [], mappings: 'AAAA' });
    const text = '0\n//# sourceMappingURL=app.map';
    const folder = scratch({ 'private.ts': 'secret', 'app.map': map, 'app.js': text });
    const [script, options] = [join(folder, 'app.js'), { candidates: (path) => [path], lastSeen: () => Infinity }];
    fs.chmodSync(join(folder, 'private.ts'), 0o600);
    const shown = () => {
      const opened = new Script(script, undefined, 1, options);
      const { file } = opened.locate(1, 1);
      return { file, text: opened.originalText(file) };
    };
    expect(shown().text).toBe('secret');
    theirs(join(folder, 'app.map'));
    expect(shown().file).toBe(script);
    theirs(script);
    expect(shown()).toEqual({ file: join(folder, 'private.ts'), text: undefined });
  });
});

needs('root', 'gcc').test("probe -L shows no private file that another user's binary names as its source", () => {
  const source = join(scratch({ 'private.c': 'int main(void) {\n  return 0;  // secret\n}\n' }), 'private.c');
  const program = compile(source, ['-g']);
  fs.chmodSync(source, 0o600);
  const listing = () => cli(['probe', '-x', program, '-L', 'main']);
  expect(listing().stdout).toContain('secret');
  theirs(program);
  expect(listing()).toMatchObject({ status: 0, stdout: expect.not.stringContaining('secret') });
});

needs('root').describe('another user', () => {
  test('cannot supply the perf map of a process that is not theirs', () => {
    const path = perfMapPath(process.pid);
    fs.writeFileSync(path, '', { flag: 'wx' });
    try {
      openPerfMap(process.pid).close();
      theirs(path);
      expect(openPerfMap(process.pid)).toBeUndefined();
    } finally {
      fs.rmSync(path);
    }
  });

  test('cannot turn stat -o on a file of ours, nor make it wait', () => {
    const folder = scratch({ precious: 'kept' });
    const stat = (output) => cli(['stat', '-e', 'task-clock', '-o', output, 'true']).stderr;
    expect(stat(theirs(link(join(folder, 'precious'))))).toContain("another user's link");
    expect(stat(theirs(fifo()))).toContain("another user's FIFO");
    expect(() => openToAppend(theirs(link(join(folder, 'absent'))))).toThrow('cannot write');
    expect(fs.readdirSync(folder)).toEqual(['precious']);
    expect(fs.readFileSync(join(folder, 'precious'), 'utf8')).toBe('kept');
  });

  test('can lead an output through a link to their own folder only', () => {
    const folder = scratch({ precious: 'kept' });
    const inTheirFolder = link(folder, join(theirs(scratch()), 'link'));
    for (const way of [theirs(link(folder)), inTheirFolder, link(theirs(link(folder)))]) {
      expect(() => createFile(join(way, 'precious'))).toThrow("another user's link");
    }
    expect(fs.readdirSync(folder)).toEqual(['precious']);
    fs.closeSync(createFile(join(theirs(link(theirs(folder))), 'new')).fd);
    expect(fs.readdirSync(folder)).toEqual(['new', 'precious']);
  });

  test('may control us through their own FIFO, but not point us at ours', () => {
    Control.open(`fifo:${theirs(fifo())}`).close();
    expect(() => Control.open(`fifo:${theirs(link(fifo()))}`)).toThrow("another user's link");
  });

  test('cannot make a reader wait on a FIFO', async () => {
    await expect(openPerfData(theirs(fifo()))).rejects.toMatchObject({ code: 'ERR_FOREIGN_FILE' });
  });

  test('who owns the build-id cache cannot have files written outside it', async () => {
    const [directory, outside] = [theirs(scratch()), scratch()];
    const cache = new BuildIdCache({ directory });
    await cache.add(PROGRAM);
    expect(await cache.purgeAll()).toHaveLength(1);
    const first = join(directory, PROGRAM.split('/')[1]);
    fs.rmSync(first, { recursive: true });
    theirs(link(outside, first));
    await expect(cache.add(PROGRAM)).rejects.toMatchObject({ code: 'ERR_FOREIGN_FILE' });
    expect(fs.readdirSync(outside)).toEqual([]);
  });

  test.each(['abcd', 'precious'])('who owns it cannot have the folder %s removed outside it', async (name) => {
    const [directory, outside] = [theirs(scratch()), scratch({ [`${name}/file`]: 'kept' })];
    const links = join(directory, '.build-id', name.slice(0, 2));
    fs.mkdirSync(links, { recursive: true });
    theirs(link(outside, join(directory, 'away')));
    theirs(link(`../../away/${name}`, join(links, name.slice(2))));
    await new BuildIdCache({ directory }).purgeAll().catch((error) => error);
    expect(fs.readFileSync(join(outside, name, 'file'), 'utf8')).toBe('kept');
  });
});

test("a binary's path cannot put it among the links of the build-id cache", async () => {
  const directory = scratch();
  const binary = { path: '/x/../.build-id/ab', buildId: fileBuildId(PROGRAM), source: PROGRAM };
  expect(await cacheBinary(directory, binary)).toBe(false);
  expect(await cacheBinary(directory, { ...binary, path: '/x/ab' })).toBe(true);
});
