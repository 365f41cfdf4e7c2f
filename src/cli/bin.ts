#!/usr/bin/env node
import { PACKED_COMMANDS, requirePacked } from './packed-modules';

const words = process.argv.slice(2);
const packed = PACKED_COMMANDS.find((name) => name === words[0]);
const typical = !words.some((word) => ['-h', '--help', '--stats', '--header-only'].includes(word));
// eslint-disable-next-line @typescript-eslint/no-require-imports -- which loader to use is known only now
const { main } = (packed ? requirePacked(packed, 'cli/main', typical) : require('./main')) as typeof import('./main');

void main(words).then((status) => {
  // These have nothing pending by now, and taking Node apart in order would be a tenth of stat's time.
  if (packed) process.exit(status);
  process.exitCode = status;
});
