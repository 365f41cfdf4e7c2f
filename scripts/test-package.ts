import { prebuildAll } from './prebuild';
import { jest, prepareTests } from './test';

/** Installs the package as its users do. These tests need the registry and take minutes, so `npm test` leaves them. */
export function main(args: string[]): void {
  prepareTests();
  prebuildAll();
  if (!jest([...args, '--verbose', '--testMatch', '**/*.package.js'])) process.exitCode = 1;
}
