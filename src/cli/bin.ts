#!/usr/bin/env node
import { requirePacked } from './packed-modules';

const words = process.argv.slice(2);
// eslint-disable-next-line @typescript-eslint/no-require-imports -- which loader to use is known only now
const { main } = (words[0] === 'stat' ? requirePacked('cli/main') : require('./main')) as typeof import('./main');

void main(words).then((status) => {
  process.exitCode = status;
});
