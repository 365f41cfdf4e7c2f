#!/usr/bin/env node
import { requirePacked } from './packed-modules';

const words = process.argv.slice(2);
const isStat = words[0] === 'stat';
// eslint-disable-next-line @typescript-eslint/no-require-imports -- which loader to use is known only now
const { main } = (isStat ? requirePacked('cli/main') : require('./main')) as typeof import('./main');

void main(words).then((status) => {
  // stat has nothing pending by now, and taking Node apart in order would be a tenth of its time.
  if (isStat) process.exit(status);
  process.exitCode = status;
});
