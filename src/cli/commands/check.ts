import { invalidArgument, PerfError } from '../../base/errors';
import { printable } from '../../base/printable';
import { checkRecording, type CheckResult } from '../../perfdata/check';
import { isDamage, REPAIR_HINT } from '../../perfdata/faults';
import { Recording } from '../../perfdata/recording';
import { repairRecording } from '../../perfdata/repair';
import { defineCommand } from '../options/command';
import { hint, print } from '../io/output';
import { INPUT_OPTIONS, inputOf } from '../input/recording-input';

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

function line(text: string): void {
  print(`${printable(text)}\n`);
}

function show(name: string, { faults, records, samples, unknownRecords }: CheckResult): void {
  for (const { message } of faults) line(`${name}: ${message}`);
  const verdict = faults.length === 0 ? 'no faults' : counted(faults.length, 'fault');
  const unknown = unknownRecords === 0 ? '' : ` and ${unknownRecords} of unknown type`;
  line(`${name}: ${verdict}; ${counted(records, 'sound record')}, with ${counted(samples, 'sample')}${unknown}`);
}

async function check(input: string | 0, name: string): Promise<number> {
  let recording: Recording;
  try {
    recording = await Recording.open(input);
  } catch (error) {
    if (!isDamage(error)) throw error;
    line(`${name}: ${error.message}`);
    line(`${name}: 1 fault, which leaves no way to read the records`);
    return 1;
  }
  const result = await checkRecording(recording).finally(() => recording.close());
  show(name, result);
  if (result.faults.length > 0) hint(REPAIR_HINT);
  return result.faults.length > 0 ? 1 : 0;
}

async function repair(input: string | 0, name: string, output: string): Promise<number> {
  const recording = await Recording.open(input, { rescannable: true }).catch((error: unknown) => {
    throw isDamage(error) ? new PerfError(error.code, `nothing in ${name} can be saved: ${error.message}`) : error;
  });
  const result = await repairRecording(recording, output).finally(() => recording.close());
  show(name, result);
  const omitted =
    result.omittedRecords === 0 ? '' : `, without ${counted(result.omittedRecords, 'record')} too new for perf 6.1`;
  line(`${output}: written with ${counted(result.samples, 'sample')}${omitted}`);
  return 0;
}

export const command = defineCommand({
  summary: 'List the faults in a recording, and save what is sound',
  usage: ['check [options] [file]', 'check --repair -o <new file> [options] [file]'],
  options: {
    input: INPUT_OPTIONS.input,
    force: { short: 'f', help: 'accepted as in other commands; check reads a file whoever owns it' },
    repair: { help: 'write all that is sound to a new file, which perf can read' },
    output: { short: 'o', value: 'file', complete: 'file', help: 'the new file; it must not exist' },
  },
  operands: 'file',
  run(args) {
    const [file, ...others] = args.operands;
    if (others.length > 0 || (file !== undefined && args.text('input') !== undefined)) {
      throw invalidArgument('check takes one recording');
    }
    const output = args.text('output');
    if (Boolean(args.flag('repair')) !== (output !== undefined)) throw invalidArgument('--repair and -o go together');
    if (output === '-') throw invalidArgument('a repaired recording is written to a file, not to standard output');
    const input = file === '-' ? 0 : (file ?? inputOf(args));
    const name = input === 0 ? 'standard input' : input;
    return output === undefined ? check(input, name) : repair(input, name, output);
  },
});
