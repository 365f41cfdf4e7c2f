import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ROOT } from '../bootstrap/shell';
import { BUILD, filesIn } from './checkout';

/** Changes whenever one of the files is edited, added or removed. */
function fingerprint(paths: readonly string[]): string {
  const lines = paths.flatMap(filesIn).map((file) => {
    const { mtimeMs, size } = statSync(resolve(ROOT, file));
    return `${file} ${mtimeMs} ${size}\n`;
  });
  return lines.join('');
}

/** Skips `make` if its inputs and outputs are unchanged since its last run. Even an idle tsc takes seconds. */
export function whenStale(
  name: string,
  inputs: string[],
  outputs: string[],
  make: (outputsIntact: boolean) => void,
): void {
  const stamp = (side: string) => join(BUILD, `${name}.${side}`);
  const recorded = (side: string) => existsSync(stamp(side)) && readFileSync(stamp(side), 'utf8');
  const current = ROOT + fingerprint(inputs);
  const outputsIntact = recorded('outputs') === fingerprint(outputs);
  if (outputsIntact && recorded('inputs') === current) return;
  mkdirSync(BUILD, { recursive: true });
  rmSync(stamp('inputs'), { force: true });
  try {
    make(outputsIntact);
    writeFileSync(stamp('inputs'), current);
  } finally {
    writeFileSync(stamp('outputs'), fingerprint(outputs));
  }
}
