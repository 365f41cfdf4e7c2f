const { chmodSync, chownSync, renameSync, rmSync, symlinkSync, truncateSync, utimesSync } = require('node:fs');
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { scratch } = require('../support/scratch');
const { FAULTS, recorded, tool } = require('../symbols/recordings');
const { annotateCli, annotated, built, CAPSTONE, hotIn, lineOf, samplesByLine, SOURCE, textOf } = require('./support');

const FAULTS_BY_LINE = { [lineOf('30 faults')]: 30, [lineOf('10 faults')]: 10 };
const hasText = ({ lines }) => lines.some(({ text }) => text?.includes('30 faults'));

needs('perf', 'gcc', 'objcopy', CAPSTONE).describe('annotate', () => {
  test('keeps the lines, and says why it has no text, whatever is at the path of the source', async () => {
    const { data, path } = built();
    const cases = [
      [() => {}, 'no regular file'],
      [() => tool('mkfifo', path), 'no regular file'],
      [() => symlinkSync('/dev/zero', path), 'no regular file'],
      [() => writeFileSync(path, '\0'), 'not a text file'],
      [() => (writeFileSync(path, ''), truncateSync(path, 2 ** 30)), 'over the limit of 16 MiB'],
    ];
    for (const [plant, reason] of cases) {
      rmSync(path, { force: true });
      plant();
      const hot = await hotIn(data);
      expect([samplesByLine(hot), hasText(hot)]).toEqual([FAULTS_BY_LINE, false]);
      expect(hot.warnings).toEqual([expect.stringContaining(`no source text for ${path}: ${reason}`)]);
    }
    expect(textOf(data, ['hot'])).toContain(` : faults.c:${lineOf('30 faults')}\n`);
  });

  needs('root').test("shows no source that the binary's owner could not read", async () => {
    const { data, path, program } = built();
    chownSync(program, 65534, 65534);
    expect(hasText(await hotIn(data))).toBe(true);
    chmodSync(path, 0o600);
    expect(hasText(await hotIn(data))).toBe(false);
  });

  test('finds sources that were moved, and doubts one that is newer than the binary', async () => {
    const { data, folder, path } = built();
    const later = new Date(Date.now() + 60_000);
    utimesSync(path, later, later);
    expect((await hotIn(data)).warnings).toEqual([`newer than the binary, so the lines may not match: ${path}`]);
    const prefix = scratch();
    renameSync(join(folder, 'src'), join(prefix, 'src'));
    const strip = String(folder.split('/').length - 1);
    expect(textOf(data, ['--prefix', prefix, '--prefix-strip', strip, 'hot'])).toContain('// 30 faults');
  });

  test('leaves source, paths and names inert, and cuts long lines', () => {
    const source = SOURCE.replace('// 30 faults', `// \x1b[2J\x9b\u202e\x07\t${'x'.repeat(9000)}`);
    const { program } = built({ source });
    const renamed = join(scratch(), 'pro\x1b[2Jgram');
    tool('objcopy', '--redefine-sym', 'leaf=le\x1b[2Jaf', program, renamed);
    const data = recorded([renamed], FAULTS);
    for (const layout of [['--stdio', '-l', '-P'], ['--stdio2'], ['--json']]) {
      const text = textOf(data, [...layout, '-d', renamed]);
      expect(text.replace(/\|\t|\n/g, '')).not.toMatch(/[\p{Cc}\u202e]/u);
      expect(text).toMatch(/le\\(x|u00)1b\[2Jaf/);
      expect(text).toMatch(/\/\/ \\(x|u00)1b\[2J.* *x{400,500}\.\.\./);
    }
  });

  test('never shows the code of a file with another build id', async () => {
    const { data, program } = built();
    renameSync(built({ flags: ['-O0', '-g'] }).program, program);
    const warnings = [];
    const attempt = annotated(data, { dsos: ['faults'], onWarning: (message) => warnings.push(message) });
    await expect(attempt).rejects.toMatchObject({ code: 'ERR_NO_SAMPLES' });
    expect(warnings.join()).toContain('the file has changed');
  });

  test('takes code from a stripped binary and lines from its debug file, which alone will not do', async () => {
    const { data, program, folder } = built();
    const debug = join(folder, 'faults.debug');
    tool('objcopy', '--only-keep-debug', program, debug);
    tool('objcopy', '--strip-all', `--add-gnu-debuglink=${debug}`, program);
    expect(samplesByLine(await hotIn(data))).toEqual(FAULTS_BY_LINE);

    renameSync(debug, program);
    expect(await hotIn(data)).toMatchObject({ instructions: [], problem: expect.stringContaining('holds no code') });
    const { status, stdout, stderr } = annotateCli(data, ['hot']);
    expect([status, stdout]).toEqual([1, '']);
    expect(stderr).toContain('hot cannot be annotated: only the debug file');
    expect(textOf(data, [])).toContain('<hot>:\n         : cannot be annotated: only the debug file');
    expect(textOf(data, ['--skip-missing'])).not.toContain('<hot>');
  });

  test('shows instructions alone without debug information, and says if a build id was lacking', async () => {
    const hot = await hotIn(built({ flags: ['-O2'], options: [...FAULTS, '--no-buildid'] }).data);
    expect(hot).toMatchObject({ lines: [], warnings: [expect.stringContaining('no build id')] });
    expect(
      hot.instructions
        .map(({ shares }) => shares[0].samples)
        .filter(Boolean)
        .sort(),
    ).toEqual([10, 30]);
  });
});
