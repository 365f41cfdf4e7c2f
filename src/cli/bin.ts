#!/usr/bin/env node
import { loadPack } from './packed-modules';

const words = process.argv.slice(2);
const pack = loadPack(words);
// eslint-disable-next-line @typescript-eslint/no-require-imports -- which loader to use is known only now
const { main } = pack ?? (require('./main') as typeof import('./main'));

void main(words, pack?.commands).then((status) => {
  // Packed commands have nothing pending by now, and Node's normal shutdown would be a tenth of `stat`'s run time.
  if (pack) process.exit(status);
  process.exitCode = status;
});
