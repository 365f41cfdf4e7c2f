export { restoreManifest as main } from './support/packed-manifest';
