import { closeSync } from 'node:fs';
import { checkCreatable, createWholeFile, isStream, openStream } from '../../record/destination';
import { printOrStop, whileRead, writeAll } from './output';

export const STANDARD_OUTPUT = '-';

/** Checks the output path early, so that long work is not wasted. */
export function checkWritable(path: string): void {
  if (path !== STANDARD_OUTPUT && !isStream(path)) checkCreatable(path);
}

/** An earlier file becomes PATH.old once the new one is whole. A reader that leaves early is no failure. */
export async function writeResult(path: string, chunks: AsyncIterable<Uint8Array> | Iterable<string>): Promise<void> {
  const send = async (write: (chunk: string | Uint8Array) => void): Promise<void> => {
    for await (const chunk of chunks) if (!whileRead(write.bind(null, chunk))) return;
  };
  const sendTo = (fd: number): Promise<void> =>
    send((chunk) => {
      writeAll(fd, chunk, path);
    });
  if (path === STANDARD_OUTPUT) return send(printOrStop);
  if (!isStream(path)) return createWholeFile(path, sendTo);
  const fd = openStream(path);
  await sendTo(fd).finally(() => {
    closeSync(fd);
  });
}
