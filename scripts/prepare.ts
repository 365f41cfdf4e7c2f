// npm runs this before it packs, also for an install from git. The addon is left to native/install.js.
export { buildTypeScript as main } from './build';
