// The package's install script: compiles the addon unless a prebuild loads.
const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const { join } = require('node:path');
const { gypEnvironment } = require('./gyp-environment');

// In a checkout build/ belongs to CMake, and node-gyp would erase it.
const inCheckout = existsSync(join(__dirname, '..', 'CMakeLists.txt'));

// Elsewhere than on Linux there is nothing to build, and the package must still install and import.
if (process.platform === 'linux' && !inCheckout) {
  const builder = require.resolve('node-gyp-build/bin.js');
  process.exitCode = spawnSync(process.execPath, [builder], { stdio: 'inherit', env: gypEnvironment() }).status ?? 1;
}
