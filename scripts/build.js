// @ts-check
const { execFileSync } = require('node:child_process');
const { existsSync } = require('node:fs');

if (!existsSync('build/build.ninja'))
  execFileSync('npx', ['cmake-js', 'configure', '-G', 'Ninja'], { stdio: 'inherit' });
execFileSync('cmake', ['--build', 'build'], { stdio: 'inherit' });
execFileSync('node_modules/.bin/tsc', { stdio: 'inherit' });
