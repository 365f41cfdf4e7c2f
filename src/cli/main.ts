import { invalidArgument, PerfError } from '../base/errors';
import { commandNames, loadCommand } from './catalog';
import { OutputClosed, print, say } from './output';
import { parseOptions } from './parse-options';

/** perf's status for a command line that it cannot parse. */
const USAGE_STATUS = 129;

async function dispatch([name = '', ...words]: readonly string[]): Promise<number> {
  if (!commandNames().includes(name)) throw invalidArgument(`'${name}' is not a perf-node command`);
  const command = await loadCommand(name);
  const args = parseOptions(name, command, words);
  if (args !== 'help') return command.run(args);
  print(command.usage.map((form) => `usage: perf-node ${form}\n`).join(''));
  return 0;
}

/** Runs one command line and returns its exit status. */
export async function main(words: readonly string[]): Promise<number> {
  try {
    return await dispatch(words);
  } catch (error) {
    if (error instanceof OutputClosed) return 0;
    if (!(error instanceof PerfError)) throw error;
    say(`perf-node: ${error.message}${error.hint ? `\n${error.hint}` : ''}`);
    return /^ERR_(INVALID_ARGUMENT|UNSUPPORTED_OPTION|EVENT_)/.test(error.code) ? USAGE_STATUS : 1;
  }
}
