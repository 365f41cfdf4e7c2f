import { columnsOf, type PageFacts } from '../data';
import { part } from './dom';
import { Recordings } from './view';

function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  // Browsers have had the faster Uint8Array.fromBase64 since 2025.
  const quick = (Uint8Array as { fromBase64?: typeof fromBase64 }).fromBase64?.(text);
  if (quick) return quick;
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = characters.charCodeAt(index);
  return bytes;
}

/** Decompress in small pieces, because the whole output of a piece stays in memory until it is read. */
const PIECE = 1 << 16;

async function gunzipInto(target: Uint8Array, packed: Uint8Array<ArrayBuffer>): Promise<void> {
  let [read, filled] = [0, 0];
  const pieces = new ReadableStream<BufferSource>({
    pull(controller) {
      if (read < packed.length) controller.enqueue(packed.subarray(read, (read += PIECE)));
      else controller.close();
    },
  });
  const write = (bytes: Uint8Array): void => {
    target.set(bytes, filled);
    filled += bytes.length;
  };
  await pieces.pipeThrough(new DecompressionStream('gzip')).pipeTo(new WritableStream({ write }));
}

/** Reads the data that html.ts put into the page. */
export async function readRecordings(): Promise<Recordings> {
  const facts = JSON.parse(part('facts').textContent) as PageFacts;
  const { buffer, columns } = columnsOf(facts);
  await gunzipInto(new Uint8Array(buffer), fromBase64(part('columns').textContent));
  return new Recordings(facts, columns);
}
