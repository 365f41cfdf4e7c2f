import { RecordType } from '../../perfdata/format';
import type { SampleView } from '../../perfdata/sample-view';
import { joinAddress } from '../../symbols/address';
import { CodeTable } from '../../javascript/code-table';
import { namesAdvice } from '../../javascript/advice';
import { readKernelFile } from '../../system/files';

const ANONYMOUS_CODE = /^\S+ ..x. \S+ 00:00 0 *(\[anon:.*)?$/m;
const NO_NAME = Buffer.alloc(0);

/** Whether a running process has executable memory that no file backs. */
export function generatesCode(pid: number): boolean {
  return ANONYMOUS_CODE.test(readKernelFile(`/proc/${pid}/maps`) ?? '');
}

function touches(sample: SampleView, generated: CodeTable): boolean {
  if (generated.find(joinAddress(sample.ipHi, sample.ipLo), Infinity) >= 0) return true;
  for (let frame = 0, at = sample.callchainAt; frame < sample.callchainLength; frame++, at += 8) {
    if (generated.find(joinAddress(sample.hi(at), sample.lo(at)), Infinity) >= 0) return true;
  }
  return false;
}

/** Counts of the samples of one process. */
interface Tally {
  generated: CodeTable;
  samples: number;
  unnamed: number;
}

async function tally(path: string, pids: readonly number[]): Promise<Map<number, Tally>> {
  const tallies = new Map(pids.map((pid) => [pid, { generated: new CodeTable(), samples: 0, unnamed: 0 }]));
  const file = await (await import('../../perfdata/recording')).Recording.open(path);
  try {
    for await (const cursor of file.scan({ order: 'time' })) {
      while (cursor.next()) {
        if (cursor.type === RecordType.SAMPLE) {
          const sample = cursor.sample();
          const counts = sample && tallies.get(sample.pid);
          if (!counts) continue;
          counts.samples++;
          if (touches(sample, counts.generated)) counts.unnamed++;
        } else if (cursor.type === RecordType.MMAP || cursor.type === RecordType.MMAP2) {
          const record = cursor.decode();
          if ((record?.type !== 'MMAP' && record?.type !== 'MMAP2') || !/^(\/\/anon|\[anon:)/.test(record.path))
            continue;
          tallies.get(record.pid)?.generated.add(Number(record.start), Number(record.length), 0, NO_NAME, 0, 0);
        }
      }
    }
  } finally {
    await file.close();
  }
  return tallies;
}

/** For processes that generate code and name none of it. A pipe, which has no `path`, cannot be read back. */
export async function unnamedWarnings(path: string | undefined, pids: readonly number[]): Promise<string[]> {
  const warning = (pid: number, extent: string): string =>
    `process ${pid} has no names for its JavaScript or other generated code${extent}. ${namesAdvice(readKernelFile(`/proc/${pid}/comm`))}`;
  if (path === undefined || pids.length === 0) return pids.map((pid) => warning(pid, ''));
  return [...(await tally(path, pids))]
    .filter(([, { unnamed }]) => unnamed > 0)
    .map(([pid, { samples, unnamed }]) =>
      warning(pid, `, which is in ${((unnamed / samples) * 100).toFixed(1)}% of its ${samples} samples`),
    );
}
