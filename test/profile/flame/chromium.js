// Without jest's globals, as the benchmark uses it too.
const { existsSync } = require('node:fs');
const { delimiter, join } = require('node:path');

const CHROMIUM = (process.env.PATH ?? '')
  .split(delimiter)
  .map((folder) => join(folder, 'chromium'))
  .find((path) => existsSync(path));

/** Playwright itself turns off the background networking, updates and sync. */
function launchChromium() {
  // The sanitizers' preloaded runtime is for our addon alone.
  const env = { ...process.env, LD_PRELOAD: '' };
  return require('playwright-core').chromium.launch({ executablePath: CHROMIUM, args: ['--disable-quic'], env });
}

module.exports = { CHROMIUM, launchChromium };
