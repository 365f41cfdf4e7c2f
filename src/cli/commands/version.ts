import { packageVersion } from '../../base/version';
import { defineCommand } from '../options/command';
import { print } from '../io/output';

export const command = defineCommand({
  summary: 'Print the version of perf-node',
  usage: ['version'],
  options: {},
  refused: {
    'build-options': { reason: 'Libraries are loaded at run time; `perf-node doctor` shows what works here.' },
  },
  run() {
    print(`perf-node version ${packageVersion()}\n`);
    return 0;
  },
});
