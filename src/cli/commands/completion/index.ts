import { invalidArgument } from '../../../base/errors';
import { printable } from '../../../base/printable';
import { defineCommand } from '../../options/command';
import { print } from '../../io/output';
import { SCRIPTS } from './scripts';
import { suggest } from './suggest';

export const command = defineCommand({
  summary: 'Print the script that completes perf-node in a shell',
  usage: ['completion bash | zsh | fish'],
  operands: 'words',
  completeWords: () => [...SCRIPTS.keys()],
  options: {
    suggest: { help: 'For those scripts: print what the last of the words after `--` can become' },
  },
  async run(args) {
    if (args.flag('suggest')) {
      const { kind, prefix = '', candidates = [] } = await suggest(args.operands);
      const lines = candidates.map(({ word, about = '' }) => `${printable(word)}\t${printable(about)}`);
      print([kind, printable(prefix), ...lines, ''].join('\n'));
      return 0;
    }
    const script = SCRIPTS.get(args.operands.join(' '));
    if (script === undefined)
      throw invalidArgument(`completion takes the name of a shell: ${[...SCRIPTS.keys()].join(', ')}`);
    print(script);
    return 0;
  },
});
