import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import { RecordType } from '../dist/perfdata/format';
import { Recording } from '../dist/perfdata/recording';
import { encodeFileHead, encodeFileTail } from '../dist/perfdata/write/layout';
import { benchmark, cli, interleave, report, scratch, timeCommand } from './harness';

const GIGABYTE = 2 ** 30;
const WORKLOAD = 'const f = (n) => (n < 2 ? n : f(n - 1) + f(n - 2)); for (let i = 0; i < 400; i++) f(18 + (i % 9));';

/** A second of real samples with stacks, repeated at later and later times until it fills a gigabyte. */
async function writeLargeRecording(path: string): Promise<void> {
  const short = scratch('short.data');
  const flags = ['-q', '-N', '-e', 'cpu-clock:u', '-F', '10000', '-g', '-o', short];
  execFileSync('perf', ['record', ...flags, process.execPath, '-e', WORKLOAD]);
  const recording = await Recording.open(short);
  const [once, repeated, timesAt]: [Buffer[], Buffer[], number[]] = [[], [], []];
  let size = 0;
  for await (const cursor of recording.scan({ order: 'file' })) {
    while (cursor.next()) {
      const isSample = cursor.type === RecordType.SAMPLE;
      const repeats = isSample || cursor.type === RecordType.FINISHED_ROUND;
      (repeats ? repeated : once).push(Buffer.from(cursor.bytes()));
      // After the header, the ip and the thread.
      if (isSample) timesAt.push(size + 24);
      if (repeats) size += cursor.size;
    }
  }
  const features = new Map<number, Uint8Array>();
  for (const id of recording.header.featureIds) features.set(id, (await recording.featureBytes(id)) ?? Buffer.alloc(0));
  await recording.close();

  const [start, block] = [Buffer.concat(once), Buffer.concat(repeated)];
  const copies = Math.ceil(GIGABYTE / size);
  const events = recording.events.map(({ attrBytes, ids }) => ({ attr: attrBytes, ids }));
  const fd = openSync(path, 'w');
  let end = writeSync(fd, encodeFileHead(events, start.length + copies * size, features)) + writeSync(fd, start);
  for (let copy = 0; copy < copies; copy++) {
    end += writeSync(fd, block);
    for (const at of timesAt) block.writeUInt32LE(block.readUInt32LE(at + 4) + 16, at + 4);
  }
  writeSync(fd, encodeFileTail(features, end));
  closeSync(fd);
}

benchmark(async () => {
  const path = scratch('large.data');
  await writeLargeRecording(path);
  const words = ['report', '--stats', '-i', path];
  const outputs = { ours: scratch('ours.txt'), peer: scratch('peer.txt') };
  const { ours, peer } = await interleave(
    {
      ours: () => timeCommand(cli(...words), { stdout: outputs.ours }),
      peer: () => timeCommand(['perf', ...words], { stdout: outputs.peer }),
    },
    { rounds: 3, warmups: 0 },
  );
  if (!readFileSync(outputs.ours).equals(readFileSync(outputs.peer))) throw new Error("the counts differ from perf's");
  report('report --stats of 1 GB', { ours: ours.wallMs, peer: ['perf', peer.wallMs], unit: 'ms', atMost: 1 });
  report('its CPU time', { ours: ours.cpuMs, peer: ['perf', peer.cpuMs], unit: 'ms' });
  report('its peak memory', { ours: ours.peakMb, unit: 'MB', atMost: 200 });
});
