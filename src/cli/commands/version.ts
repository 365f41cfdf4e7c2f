import { packageVersion } from '../../base/version';
import { defineCommand } from '../options/command';
import { print } from '../io/output';

export const command = defineCommand({
  summary: 'Print the version of perf-node',
  usage: ['version [--build-options]'],
  options: {
    'build-options': {
      help: "Also say which of perf's optional features work here",
      differs: 'Libraries are loaded at run time, so it tells of this machine. `perf-node doctor` gives the reasons.',
    },
  },
  async run(args) {
    print(`perf-node version ${packageVersion()}\n`);
    if (args.flag('build-options')) print((await import('../text/build-options')).buildOptionsText());
    return 0;
  },
});
