import { run } from './bootstrap/shell';
import { build } from './build';
import { tool } from './support/checkout';
import { withTracefs } from './support/tracefs';

export function main(args: string[]): void {
  build();
  run(withTracefs([tool('jest'), ...args]), { stdio: 'inherit' });
}
