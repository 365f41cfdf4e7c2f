import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineCommand } from '../command';
import { print } from '../output';

export const command = defineCommand({
  summary: 'Print the version of perf-node',
  usage: ['version'],
  options: {},
  refused: {
    'build-options': { reason: 'Libraries are loaded at run time; `perf-node doctor` shows what works here.' },
  },
  run() {
    const manifest = readFileSync(join(__dirname, '..', '..', '..', 'package.json'), 'utf8');
    print(`perf-node version ${(JSON.parse(manifest) as { version: string }).version}\n`);
    return 0;
  },
});
