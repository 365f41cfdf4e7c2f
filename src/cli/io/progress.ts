import { isTerminal, writeMessage } from './output';

/** Work that ends sooner shows nothing. */
const DELAY_MS = 500;
const INTERVAL_MS = 100;
export const CLEAR_LINE = '\r\x1b[K';

export type ProgressListener = (done: number, total: number | undefined) => void;

/**
 * Runs `work`, which must print nothing. If standard error is a terminal, one line there shows how far it has got,
 * and is erased at the end. Where the total is unknown, `done` counts bytes.
 */
export async function withProgress<Result>(
  title: string,
  work: (onProgress: ProgressListener | undefined) => Promise<Result>,
): Promise<Result> {
  if (!isTerminal(2) || process.env.TERM === 'dumb') return work(undefined);
  const start = Date.now();
  let shownAt = 0;
  try {
    return await work((done, total) => {
      const now = Date.now();
      if (now - start < DELAY_MS || now - shownAt < INTERVAL_MS) return;
      shownAt = now;
      const amount = total ? `${Math.min(100, Math.floor((100 * done) / total))}%` : `${(done / 1e6).toFixed(1)} MB`;
      writeMessage(`${CLEAR_LINE}${title}: ${amount}`);
    });
  } finally {
    if (shownAt > 0) writeMessage(CLEAR_LINE);
  }
}
