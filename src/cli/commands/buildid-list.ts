import { PerfError } from '../../base/errors';
import { printable } from '../../base/printable';
import { listBuildIds } from '../../symbols/build-id-list';
import { fileBuildId, kernelBuildId } from '../../system/build-id';
import { defineCommand } from '../options/command';
import { print } from '../io/output';
import { INPUT_OPTIONS, inputOf, withRecording } from '../input/recording-input';

const ID_WIDTH = 40;

function runningKernel(): string {
  const id = kernelBuildId();
  if (id) return id;
  throw new PerfError('ERR_NO_BUILD_ID', 'cannot read the build id of the running kernel from /sys/kernel/notes');
}

export const command = defineCommand({
  summary: 'List the build ids in a recording',
  usage: ['buildid-list [options]', 'buildid-list -i <ELF file>', 'buildid-list -k'],
  options: {
    ...INPUT_OPTIONS,
    'with-hits': {
      short: 'H',
      help: 'list only the binaries that have samples',
      differs: 'Generated code (/tmp/perf-PID.map) is not listed.',
    },
    kernel: { short: 'k', help: 'show the build id of the running kernel' },
  },
  refused: {
    'kernel-maps': { short: 'm', reason: 'use -k for the kernel, and -i FILE for a module' },
    verbose: { short: 'v', reason: 'there is nothing more to show' },
  },
  paged: () => true,
  run(args) {
    const input = inputOf(args);
    const single = args.flag('kernel') ? runningKernel() : input !== 0 && fileBuildId(input);
    if (single) {
      print(`${single}\n`);
      return 0;
    }
    return withRecording(args, async (recording) => {
      const binaries = await listBuildIds(recording, args.flag('with-hits') ?? false);
      print(binaries.map(({ buildId, path }) => `${buildId.padEnd(ID_WIDTH)} ${printable(path)}\n`).join(''));
      return 0;
    });
  },
});
