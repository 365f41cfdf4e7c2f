const { mkdirSync, readdirSync, rmSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { CpuMode } = require('../../dist/perfdata/format');
const { cachedPaths } = require('../../dist/symbols/cache-layout');
const { ElfImage } = require('../../dist/symbols/elf-file');
const { RecordedMachine } = require('../../dist/symbols/recorded-machine');
const { fileBuildId } = require('../../dist/system/build-id');
const { compile, scratch } = require('../support/scratch');
const { tool } = require('../symbols/recordings');

const KERNEL_ID = '12'.repeat(20);
const LARGE = 'const char filler[5 << 20] = {1}; int main(void) { return filler[0]; }';
const descriptors = () => readdirSync('/proc/self/fd').length;

let program;
beforeAll(() => {
  program = compile(join(scratch({ 'large.c': LARGE }), 'large.c'), ['-Wl,--build-id']);
});
afterEach(() => jest.restoreAllMocks());

function machineListing(entry, buildIdDirectory = '/nonexistent') {
  return new RecordedMachine({ osRelease: 'elsewhere', buildIds: [entry] }, { buildIdDirectory });
}

const listed = () => ({ cpuMode: CpuMode.user, path: program, buildId: fileBuildId(program) });

test('a large binary that the recording lists is read once, before it is mapped', async () => {
  const reads = jest.spyOn(ElfImage.prototype, 'readSymbols');
  const machine = machineListing(listed());
  await machine.readAhead();
  const mapping = { type: 'MMAP', misc: CpuMode.user, pid: 1, tid: 1, start: 0x1000n, length: 0x1000n, offset: 0n };
  const binary = machine.apply({ ...mapping, path: program });
  const main = parseInt(/^(\w+) T main$/m.exec(tool('nm', program))[1], 16);
  expect(binary.symbolAt(main).name).toBe('main');
  expect(reads.mock.contexts).toHaveLength(1);
  expect(binary.load()).toBe(reads.mock.contexts[0]);
  machine.binaries.close();
});

test('closing while symbols are being read leaves no file open', async () => {
  const before = descriptors();
  const machine = machineListing(listed());
  const reading = machine.readAhead();
  expect(descriptors()).toBeGreaterThan(before);
  machine.binaries.close();
  expect(descriptors()).toBe(before);
  await reading;
});

test('kallsyms is read before the first name is asked for', async () => {
  const cache = scratch();
  const [path] = cachedPaths(cache, KERNEL_ID, ['kallsyms']).filter((each) => each.endsWith('kallsyms'));
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, 'ffffffff81000000 T first\n');
  const machine = machineListing({ cpuMode: CpuMode.kernel, path: '[kernel.kallsyms]', buildId: KERNEL_ID }, cache);
  await machine.readAhead();
  rmSync(path);
  expect(machine.kernel.symbolAt(-0x7f000000).name).toBe('first');
});
