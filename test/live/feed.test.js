const { createHash } = require('node:crypto');
const { closeSync, createWriteStream, openSync, writeSync } = require('node:fs');
const { Feed } = require('../../dist/live/feed');
const { PIPE_HEADER_SIZE, RecordType } = require('../../dist/perfdata/format');
const { until } = require('../support/run');

function record(type, size, fill = 0) {
  const bytes = Buffer.alloc(size, fill);
  bytes.writeUInt32LE(type, 0);
  bytes.writeUInt16LE(size, 6);
  return bytes;
}

const HEADER = Buffer.alloc(PIPE_HEADER_SIZE);
const ROUND = record(RecordType.FINISHED_ROUND, 8);

async function opened() {
  let fd;
  const feed = await Feed.open(async (writer) => (fd = openSync(`/proc/self/fd/${writer}`, 'w')));
  return { feed, fd };
}

test('a silence ends two rounds, but never within a record', async () => {
  const { feed, fd } = await opened();
  const pieces = feed[Symbol.asyncIterator]();
  const next = async () => Buffer.from((await pieces.next()).value);
  const sample = record(RecordType.SAMPLE, 64, 1);
  writeSync(fd, Buffer.concat([HEADER, ROUND, sample.subarray(0, 5)]));
  expect(await next()).toEqual(Buffer.concat([HEADER, ROUND]));
  writeSync(fd, sample.subarray(5));
  expect(await next()).toEqual(Buffer.concat([sample, ROUND, ROUND]));
  closeSync(fd);
  expect(await pieces.next()).toMatchObject({ done: true });
});

test('a reader that falls behind holds the writer up, and then gets every byte', async () => {
  const { feed, fd } = await opened();
  // A stall of this machine must not add rounds.
  clearTimeout(feed.silence);
  const samples = Array.from({ length: 400 }, (_, index) => record(RecordType.SAMPLE, 60_000, index));
  const all = Buffer.concat([HEADER, ROUND, record(RecordType.COMM, 24), ...samples]);
  createWriteStream('', { fd }).end(all);
  await until(() => feed.socket.isPaused());
  expect(feed.length).toBeLessThan(17 << 20);
  const hash = createHash('md5');
  for await (const piece of feed) hash.update(piece);
  expect([hash.digest('hex'), feed.describedBytes]).toEqual([createHash('md5').update(all).digest('hex'), 24]);
});
