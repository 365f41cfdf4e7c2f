import { fstatSync } from 'node:fs';
import { join } from 'node:path';
import { clipped } from '../base/printable';
import { RegularFile } from '../system/regular-file';
import { sourceLines } from '../system/text-file';

/** Where the sources of native code are now. */
export interface SourceOptions {
  /** A folder to put in front of each path that the debug information gives. Default: none. */
  prefix?: string;
  /** How many folders to drop from the start of each path first. Needs `prefix`. Default: 0. */
  prefixStrip?: number;
}

export interface SourceFile {
  lines: readonly string[];
  /** In milliseconds since 1970. */
  writtenAt: number;
}

const LARGEST_FILE = 16 << 20;
/** The limit on the total size of the source files that are cached. */
const MOST_BYTES_KEPT = 64 << 20;
const LONGEST_LINE = 500;

/** The text of a line, shortened if need be: generated code may have megabytes on one line. */
export function lineText(lines: readonly string[] | undefined, line: number): string | null {
  const text = lines?.[line - 1];
  return text === undefined ? null : text.length > LONGEST_LINE ? `${clipped(text, LONGEST_LINE)}...` : text;
}

/** Reads the files that debug information names. The paths are untrusted: whoever built the binary chose them. */
export class SourceFiles {
  private readonly files = new Map<string, SourceFile | string>();
  private bytesKept = 0;

  constructor(private readonly options: SourceOptions & { symfs?: string }) {}

  /** The file, or a phrase that says why not. It is read only if the user `namedBy` could read it too. */
  get(path: string, namedBy: number): SourceFile | string {
    const key = `${namedBy} ${path}`;
    let file = this.files.get(key);
    if (file === undefined) this.files.set(key, (file = this.read(path, namedBy)));
    return file;
  }

  private candidates(path: string): string[] {
    const { prefix, prefixStrip = 0, symfs } = this.options;
    if (prefix === undefined) return symfs === undefined ? [path] : [join(symfs, path), path];
    const parts = path.split('/').filter(Boolean);
    return [join(prefix, ...parts.slice(Math.min(prefixStrip, parts.length - 1)))];
  }

  private read(path: string, namedBy: number): SourceFile | string {
    for (const candidate of this.candidates(path)) {
      const file = RegularFile.open(candidate, { namedBy });
      try {
        if (file) return this.parse(file);
      } finally {
        file?.close();
      }
    }
    return "no regular file is there that both you and the binary's owner can read";
  }

  private parse(file: RegularFile): SourceFile | string {
    if (file.size > LARGEST_FILE) return `over the limit of ${LARGEST_FILE >> 20} MiB`;
    const bytes = file.read(0, file.size);
    const lines = bytes && sourceLines(bytes);
    if (!lines) return 'not a text file';
    this.bytesKept += file.size;
    if (this.bytesKept > MOST_BYTES_KEPT) {
      this.files.clear();
      this.bytesKept = file.size;
    }
    return { lines, writtenAt: fstatSync(file.fd).mtimeMs };
  }
}
