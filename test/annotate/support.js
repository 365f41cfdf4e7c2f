const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { annotate } = require('../..');
const { Annotator } = require('../../dist/annotate/annotator');
const { FrameTable } = require('../../dist/samples/frames');
const { RecordedMachine } = require('../../dist/symbols/recorded-machine');
const { cli, run } = require('../support/run');
const { scratch } = require('../support/scratch');
const { FAULTS, ISOLATED, recorded, succeeded, tool } = require('../symbols/recordings');

const SOURCE = readFileSync(join(__dirname, 'fixtures', 'faults.c'), 'utf8');
/** The loader is asked, so that a fault of ours cannot turn the tests off. */
const CAPSTONE = { capstone: /libcapstone\.so\.[45] /.test(run(['sh', '-c', '/sbin/ldconfig -p']).stdout) };
const X64 = { 'x86-64': process.arch === 'x64' };

const lineOf = (marker, text = SOURCE) => text.split('\n').findIndex((line) => line.includes(marker)) + 1;

/** The fixture, built from a relative path in a folder of its own, and a recording of its page faults. */
function built({ compiler = 'gcc', flags = ['-O2', '-g'], source = SOURCE, options = FAULTS } = {}) {
  const folder = scratch({ 'src/faults.c': source });
  const program = join(folder, 'faults');
  tool('env', '-u', 'LD_PRELOAD', '-C', folder, compiler, ...flags, '-Wl,--build-id', 'src/faults.c', '-o', program);
  return { folder, program, path: join(folder, 'src', 'faults.c'), data: recorded([program], options) };
}

/** `config` is the text of a section [annotate]. */
function annotateCli(data, args, config) {
  const PERF_CONFIG = config ? join(scratch({ config: `[annotate]\n${config}\n` }), 'config') : '/dev/null';
  return cli(['annotate', '-i', data, ...args], { env: { ...ISOLATED, PERF_CONFIG } });
}

const textOf = (...args) => succeeded(annotateCli(...args));
const annotated = (data, options) => annotate(data, { buildIdDirectory: '/nonexistent', debuginfod: [], ...options });
const hotIn = async (data, options) => (await annotated(data, { symbols: ['hot'], ...options }))[0];

/** The number of samples on each line that has some. */
const samplesByLine = ({ lines }) =>
  Object.fromEntries(lines.flatMap(({ line, shares: [{ samples }] }) => (samples > 0 ? [[line, samples]] : [])));

/** For code that cannot run here: the annotation of one invented sample at each position in a mapping. */
function annotateMapping(mappings, positions, { features = {}, ...options } = {}) {
  const machine = new RecordedMachine(features, { buildIdDirectory: '/nonexistent', ...options });
  try {
    const binary = mappings.map((mapping) => machine.apply({ type: 'MMAP', tid: 1, pid: 1, ...mapping })).at(-1);
    const table = new FrameTable();
    const weight = { samples: 1, period: 1 };
    const frames = positions.map((at) => [table.inBinary(binary, Number(BigInt.asIntN(64, at)), false), [weight]]);
    const events = [{ name: 'cycles', total: weight }];
    return new Annotator({ machine }, options).annotate({ frames: new Map(frames), events });
  } finally {
    machine.binaries.close();
  }
}

const addressIn = (file, symbol) => BigInt(`0x${new RegExp(`^(\\w+) . ${symbol}$`, 'm').exec(tool('nm', file))[1]}`);

module.exports = {
  ...{ SOURCE, CAPSTONE, X64, lineOf, built, annotateCli, textOf, annotated, hotIn },
  ...{ samplesByLine, annotateMapping, addressIn },
};
