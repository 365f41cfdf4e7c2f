// Runs first in every Node process and worker of a recorded command, through NODE_OPTIONS. It meets any version of
// Node and may be copied elsewhere, so it imports nothing of ours and keeps to old syntax. Whatever goes wrong, the
// program runs on and hears nothing.
/* eslint-disable @typescript-eslint/no-require-imports -- an import at the top could not be caught */
import type * as Fs from 'node:fs';
import type { V8Listener } from '../../native/v8';

/** The value of PERF_NODE_PRELOAD, as JSON. */
export interface PreloadSettings {
  /** For logs, and for notes to the recorder: empty files named "PID.WORD.note". */
  folder: string;
  /** The first that loads is used. */
  addons: string[];
  limitKb: number;
  /** V8's own flags write the names, and only their litter is left to deal with. */
  flags: boolean;
}

function leaveNote(settings: PreloadSettings, word: string): void {
  (require('fs') as typeof Fs).writeFileSync(`${settings.folder}/${process.pid}.${word}.note`, '');
}

/** With a perf flag V8 opens a general log in the working folder, for each isolate. It can do without the name. */
function removeIsolateLogs(): void {
  const fs = require('fs') as typeof Fs;
  const own = new RegExp(`^isolate-0x[0-9a-f]+-${process.pid}-v8\\.log$`);
  for (const name of fs.readdirSync('.')) if (own.test(name)) fs.unlinkSync(name);
}

function loadListener(paths: string[]): V8Listener | undefined {
  for (const path of paths) {
    try {
      const addon = { exports: {} };
      process.dlopen(addon, path);
      return (addon.exports as { v8: V8Listener }).v8;
    } catch {
      // Another architecture or libc, --no-addons, or a file that this user may not read.
    }
  }
  return undefined;
}

function preload(settings: PreloadSettings): void {
  if (settings.flags) {
    // The user's own --prof or --log-* writes to the same file.
    if (!process.execArgv.some((flag) => /^--(prof|log)/.test(flag))) removeIsolateLogs();
    leaveNote(settings, 'map');
    return;
  }
  const mark = Symbol.for('perf-node.listening');
  if (mark in process) return;
  const listener = loadListener(settings.addons);
  const result = listener ? listener.listen(settings.folder, settings.limitKb) : undefined;
  if (result === 0) Object.defineProperty(process, mark, { value: true, configurable: true });
  else leaveNote(settings, result === undefined ? 'addon' : String(-result));
}

try {
  preload(JSON.parse(String(process.env.PERF_NODE_PRELOAD)) as PreloadSettings);
} catch {
  // The program goes without names.
}
