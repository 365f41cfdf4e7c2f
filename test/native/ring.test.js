const { closeSync, openSync, readFileSync, readSync } = require('node:fs');
const { join } = require('node:path');
const { descriptors } = require('../../dist/native/descriptors');
const { ringArea } = require('../../dist/native/ring');
const { DrainLink } = require('../../dist/record/drain-link');
const { encodeAttr, SampleType } = require('../../dist/system/attr');
const { scratch } = require('../support/scratch');

const SAMPLE = 9;
const PAGE_FAULTS = 2n;
const PAGES_AT_ONCE = 40;
const LAPS = 7;

// Each sample holds the count so far. Its 24 bytes do not divide a page, so that the ring's end cuts it at each place.
const SAMPLE_BYTES = 24;
const ATTR = { type: 1, config: PAGE_FAULTS, samplePeriod: 1n, sampleType: BigInt(SampleType.ip | SampleType.read) };

function countsIn(bytes) {
  const counts = [];
  for (let at = 0; at < bytes.length; at += bytes.readUInt16LE(at + 6)) {
    if (bytes.readUInt32LE(at) === SAMPLE) counts.push(Number(bytes.readBigUInt64LE(at + 16)));
  }
  return counts;
}

test.each([false, true])(
  'a ring of one page wraps with no sample cut, lost or repeated (overwrite: %s)',
  async (keepNewest) => {
    const { pageSize } = ringArea();
    const set = descriptors.create();
    const event = set.open(encodeAttr({ ...ATTR, disabled: true, excludeKernel: true }), 0, -1, -1, 0);
    const drain = new DrainLink({});
    expect(drain.native.map(set, event, 1, -1)).toBe(0);
    drain.native.start({ backlogBytes: 2 * pageSize, keepNewest, threadCpus: [] });
    const path = join(scratch(), 'records');
    const fd = openSync(path, 'w');
    const output = {
      fd,
      prologue: new Uint8Array(),
      limitBytes: 2 ** 40,
      timeOffset: 0,
      compression: 0,
      spoolBytes: 0,
    };
    if (!keepNewest) drain.native.attach(output);

    const total = new BigUint64Array(1);
    const touched = [];
    while (total[0] < (LAPS * pageSize) / SAMPLE_BYTES) {
      const fresh = Buffer.allocUnsafeSlow(1 << 20);
      touched.push(fresh);
      set.enable(event);
      for (let page = 0; page < PAGES_AT_ONCE; page++) fresh[page * pageSize] = 1;
      set.disable(event);
      readSync(event, total);
      await drain.ask('flush');
    }
    if (keepNewest) drain.native.attach(output);
    await drain.ask('detach');
    await drain.close();
    set.closeAll();
    closeSync(fd);

    const counts = countsIn(readFileSync(path));
    const first = keepNewest ? counts[0] : 1;
    expect(counts).toEqual(Array.from({ length: Number(total[0]) - first + 1 }, (_, index) => first + index));
    expect(counts.length * SAMPLE_BYTES).toBeGreaterThanOrEqual(2 * pageSize);
    expect(first > 1).toBe(keepNewest);
  },
);
