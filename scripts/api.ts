import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './bootstrap/shell';
import { buildTypeScript } from './build';
import { apiReport } from './support/api-report';
import { declaredOptions, optionTable } from './support/declared-options';

/** Regenerates the report of the public API and the table of its options. Run it after an intended change. */
export function main(): void {
  buildTypeScript();
  writeFileSync(join(ROOT, 'test', 'api', 'public-api.txt'), apiReport(ROOT));
  writeFileSync(join(ROOT, 'src', 'base', 'option-table.ts'), optionTable(declaredOptions(ROOT)));
}
