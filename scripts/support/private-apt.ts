import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../bootstrap/shell';

/**
 * Fetches apt's lists for these architectures into the folder `state`, and gives the options that make apt work there.
 * The machine's own state is left alone, and root is not needed.
 */
export function privateApt(state: string, ...architectures: [string, ...string[]]): string[] {
  for (const folder of ['lists', 'archives']) mkdirSync(join(state, folder, 'partial'), { recursive: true });
  // Apt puts its locks beside this file.
  const status = join(state, 'status');
  writeFileSync(status, '');
  const options = [
    `APT::Architecture=${architectures[0]}`,
    `APT::Architectures=${architectures.join()}`,
    'APT::Sandbox::User=root',
    'Acquire::Retries=3',
    `Dir::State=${state}`,
    `Dir::State::status=${status}`,
    `Dir::Cache=${state}`,
  ].flatMap((setting) => ['-o', setting]);
  run(['apt-get', '-qq', ...options, 'update']);
  return options;
}
