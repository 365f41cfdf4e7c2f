// The program of each session: `record`, which finishes its file when the daemon is killed.
import { constants, openSync, writeSync } from 'node:fs';

const PATIENCE_MS = 10_000;

// It stays open to the very end, which tells the next daemon that this folder is still in use.
const control = openSync('control', constants.O_RDWR | constants.O_NONBLOCK);

function finish(): void {
  setTimeout(() => process.kill(process.pid, 'SIGTERM'), PATIENCE_MS).unref();
  writeSync(control, 'stop\n');
}

process.on('disconnect', finish);
process.channel?.unref();
// A recording's header names the command that made it.
process.argv[1] = require.resolve('../../bin');
void import('../../bin');
