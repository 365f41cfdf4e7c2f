import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './bootstrap/shell';
import { buildTypeScript } from './build';
import { apiReport } from './support/api-report';

/** Renews the report of the public API, after a change that was meant. */
export function main(): void {
  buildTypeScript();
  writeFileSync(join(ROOT, 'test', 'api', 'public-api.txt'), apiReport(ROOT));
}
