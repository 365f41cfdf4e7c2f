// Where in which file a uprobe goes.
import { existsSync, fstatSync, realpathSync } from 'node:fs';
import { describeErrno, PerfError } from '../base/errors';
import { printable } from '../base/printable';
import type { Uprobe } from '../events/spec';
import { errorAt, quote } from '../events/token';
import { diagnosedError, diagnoseUprobe } from '../system/diagnosis';
import { ElfType, SegmentType } from '../system/elf';
import { findProgram } from '../system/program';
import { RegularFile } from '../system/regular-file';
import { refusesInstruction, uprobeRefusal } from '../system/uprobe-trial';
import { ElfFile } from '../symbols/elf-file';
import { FileFinder } from '../symbols/file-finder';
import { shortageErrorOr } from '../system/shortage';
import type { CodeSymbol } from './code-symbols';
import { chooseFunction } from './function-choice';
import { boundaryFault, instructionsIn } from './instructions';

export interface Site {
  /** The offset of the instruction in the file. */
  offset: number;
  /** Reopens the file while `use` runs. Throws if it has changed, as the offset could be inside an instruction. */
  withFile<Result>(use: (fd: number) => Result): Result;
}

const MOST_REMEMBERED = 256;

/** Caches offsets by file and function, because `measure` and `stat -r` ask for the same ones repeatedly. */
const remembered = new Map<string, number>();

function identityOf({ fd }: RegularFile): string {
  const { dev, ino, size, mtimeNs } = fstatSync(fd, { bigint: true });
  return [dev, ino, size, mtimeNs].join();
}

function pathOf({ file }: Uprobe): string {
  try {
    return existsSync(file.text) ? file.text : findProgram(file.text, process.env.PATH);
  } catch {
    throw errorAt(
      file,
      'ERR_EVENT_UNKNOWN',
      `there is no file ${quote(file)}`,
      'Give the path of a program or library.',
    );
  }
}

function openElf(uprobe: Uprobe, path: string): ElfFile {
  const isLinked = ({ headers: { type } }: ElfFile) => type === ElfType.executable || type === ElfType.shared;
  const elf = ElfFile.find([path], isLinked);
  if (elf) return elf;
  throw shortageErrorOr(
    `open ${path}`,
    errorAt(uprobe.file, 'ERR_EVENT_UNKNOWN', `${quote(uprobe.file)} is no ELF program or library that we may read`),
  );
}

function checkOffset({ name, offset = 0 }: Uprobe, symbol: CodeSymbol, start: number, elf: ElfFile): void {
  const fault =
    offset > 0 && offset >= symbol.size
      ? { problem: `+${offset} lies outside ${quote(name)}, which has ${symbol.size} bytes` }
      : boundaryFault(elf, start, printable(name.text), offset);
  if (fault) throw errorAt(name, 'ERR_EVENT_INSTRUCTION', fault.problem, fault.hint);
}

function checkNoLoop({ name, offset }: Uprobe, symbol: CodeSymbol, start: number, elf: ElfFile): void {
  if (offset !== undefined || !instructionsIn(elf, start, symbol.size)?.targets.includes(0)) return;
  const problem = `a probe would count more than the calls of ${quote(name)}: its first instruction is the head of a loop`;
  throw errorAt(name, 'ERR_EVENT_INSTRUCTION', problem, 'Add +0 to its name to count each turn.');
}

function offsetIn(elf: ElfFile, uprobe: Uprobe, symbol: CodeSymbol): number {
  const segment = elf.headers.segments().find(({ type, executable, address, fileSize }) => {
    return type === SegmentType.load && executable && address <= symbol.address && symbol.address < address + fileSize;
  });
  if (!segment || (elf.section('.text') && !elf.has('.text'))) {
    const problem = `${quote(uprobe.file)} does not hold the code of ${quote(uprobe.name)}`;
    throw errorAt(uprobe.file, 'ERR_EVENT_UNKNOWN', problem, 'Name the file that runs, not its debug file.');
  }
  const start = symbol.address - segment.address + segment.offset;
  checkOffset(uprobe, symbol, start, elf);
  checkNoLoop(uprobe, symbol, start, elf);
  return start + (uprobe.offset ?? 0);
}

function tryOut({ name }: Uprobe, { fd }: RegularFile, offset: number): void {
  const errno = uprobeRefusal(fd, offset);
  if (errno === 0) return;
  if (refusesInstruction(errno)) {
    const problem = `the kernel cannot probe the instruction at this place in ${quote(name)}: ${describeErrno(errno)}`;
    throw errorAt(name, 'ERR_EVENT_INSTRUCTION', problem, 'Choose the next one with +OFFSET.');
  }
  throw diagnosedError(`probe ${printable(name.text)}`, diagnoseUprobe(errno), errno);
}

export function findSite(uprobe: Uprobe): Site {
  const path = pathOf(uprobe);
  const elf = openElf(uprobe, path);
  const identity = identityOf(elf.file);
  const key = [identity, uprobe.offset, uprobe.name.text].join();
  let offset = remembered.get(key);
  // Resolve links, because the debug file is beside the real file. That can fail: /proc/PID/exe may be a deleted file.
  const image = new FileFinder({}).complete(elf, realPathOf(path));
  try {
    if (offset === undefined) {
      offset = offsetIn(elf, uprobe, chooseFunction(image.files, uprobe));
      tryOut(uprobe, elf.file, offset);
      if (remembered.size === MOST_REMEMBERED) remembered.clear();
      remembered.set(key, offset);
    }
  } finally {
    image.close();
  }
  const withFile = <Result>(use: (fd: number) => Result): Result => {
    const file = RegularFile.open(path);
    try {
      if (file && identityOf(file) === identity) return use(file.fd);
      throw new PerfError(
        'ERR_IO',
        `${printable(path)} changed, or could not be opened again, while it was being probed`,
      );
    } finally {
      file?.close();
    }
  };
  return { offset, withFile };
}

function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}
