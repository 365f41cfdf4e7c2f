import { RecordType } from '../../perfdata/format';
import { isNodeName } from './program';

/** The processes that became Node by exec. */
async function nodeProcessesIn(path: string): Promise<number[]> {
  const pids: number[] = [];
  const file = await (await import('../../perfdata/recording')).Recording.open(path);
  try {
    for await (const cursor of file.scan({ order: 'file' })) {
      while (cursor.next()) {
        const record = cursor.type === RecordType.COMM ? cursor.decode() : undefined;
        if (record?.type === 'COMM' && record.exec && isNodeName(record.comm)) pids.push(record.pid);
      }
    }
  } finally {
    await file.close();
  }
  return pids;
}

/**
 * Call it when the command has failed. Node exits before any code of ours runs if it cannot read a preload. The only
 * sign is a Node process that is missing from `reached`, the processes that ran the preload.
 */
export async function refusedPreloadWarning(path: string, reached: ReadonlySet<number>): Promise<string | undefined> {
  const pid = (await nodeProcessesIn(path)).findLast((candidate) => !reached.has(candidate));
  if (pid === undefined) return undefined;
  return (
    `the command failed, and Node (process ${pid}) did not run our preload. If Node could not read it, ` +
    'as in a sandbox or under --permission, record with --js-names=outside'
  );
}
