// @ts-check
const { spawnSync } = require('node:child_process');

require('./build');
// Tracepoints need tracefs. Mounting it in a private namespace leaves the machine as it was.
const withTracefs = 'mount -t tracefs nodev /sys/kernel/tracing 2>/dev/null; exec "$@"';
const jest = ['node_modules/.bin/jest', ...process.argv.slice(2)];
process.exitCode =
  spawnSync('unshare', ['-m', 'sh', '-c', withTracefs, 'sh', ...jest], { stdio: 'inherit' }).status ?? 1;
