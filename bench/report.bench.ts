import { Recording } from '../dist/perfdata/recording';
import { loadModel } from '../dist/profile/load';
import { benchmark, cli, interleave, report, timeCommand, type Usage } from './harness';
import { ISOLATED, type TscRecording, withTsc } from './tsc-recordings';

const SMALL = 18_000;
const FLAT = ['--no-children', '-g', 'none'];

const ourReport = ({ path }: TscRecording, options: string[] = []): Usage =>
  timeCommand(cli('report', '-i', path, ...options), { env: ISOLATED });
const perfReport = ({ path }: TscRecording, options: string[] = []): Usage =>
  timeCommand(['perf', 'report', '--stdio', '-i', path, ...options], { env: ISOLATED });

function reportTimes(name: string, ours: Usage, peer: Usage, timesFaster: number): void {
  report(name, { ours: ours.wallMs, peer: ['perf', peer.wallMs], unit: 'ms', atMost: 1 / timesFaster });
  report(`${name}, CPU`, { ours: ours.cpuMs, peer: ['perf', peer.cpuMs], unit: 'ms' });
}

async function compareFlat(recording: TscRecording, rounds: number, timesFaster: number): Promise<void> {
  const contenders = { ours: () => ourReport(recording, FLAT), peer: () => perfReport(recording, FLAT) };
  const { ours, peer } = await interleave(contenders, { rounds, warmups: 0 });
  reportTimes(`flat report, ${recording.samples} samples`, ours, peer, timesFaster);
}

async function distinctStacks({ path }: TscRecording): Promise<number> {
  const recording = await Recording.open(path);
  try {
    const { samples } = await loadModel(recording, { contents: { addresses: false, timeline: false } });
    return new Set(samples.stack.subarray(0, samples.size)).size;
  } finally {
    await recording.close();
  }
}

benchmark(() =>
  withTsc('report', async (record) => {
    const small = record('small.data', SMALL, 'fp');
    await compareFlat(small, 5, 3);
    const { ours } = await interleave({ ours: () => ourReport(small) }, { rounds: 3, warmups: 0 });
    const peer = perfReport(small);
    reportTimes(`default report, ${small.samples} samples`, ours, peer, 10);
    report('default report, memory', { ours: ours.peakMb, peer: ['perf', peer.peakMb], unit: 'MB', atMost: 1 / 4 });

    const large = record('large.data', 10 * SMALL, 'fp');
    await compareFlat(large, 3, 3);
    const scaled = ourReport(large);
    const [few, many] = [await distinctStacks(small), await distinctStacks(large)];
    report(`default report, time for each of ${large.samples} samples`, {
      ours: (1000 * scaled.wallMs) / large.samples,
      peer: [`of ${small.samples}`, (1000 * ours.wallMs) / small.samples],
      unit: 'µs',
      atMost: 1,
    });
    report(`default report, memory for each of ${many} distinct stacks`, {
      ours: (1024 * scaled.peakMb) / many,
      peer: [`of ${few}`, (1024 * ours.peakMb) / few],
      unit: 'KB',
      atMost: 1,
    });
  }),
);
