import { buildTypeScript } from './build';
import { prebuildAll } from './prebuild';
import { restoreManifest, usePackedManifest } from './support/packed-manifest';

export function main(): void {
  restoreManifest();
  prebuildAll();
  buildTypeScript();
  usePackedManifest();
}
