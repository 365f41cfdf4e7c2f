// perf's listing of a daemon and its sessions, written by the daemon and read back by the library.
import { PerfError } from '../base/errors';
import { printable } from '../base/printable';

export interface DaemonStatus {
  pid: number;
  base: string;
  upMinutes: number;
  /** Only the sessions that are running. */
  sessions: { pid: number; name: string; run: string; folder: string; upMinutes: number }[];
}

/** A control character, so that no printable field holds it. */
export const UNIT_SEPARATOR = '\x1f';

const detail = (label: string, value: string): string => `  ${`${label}:`.padEnd(9)}${value}`;

export function listingText(status: DaemonStatus, verbose: boolean, separator: string): string {
  const lines: string[] = [];
  const add = (fields: (string | number)[], title: string, paths: Record<string, string>, minutes: number): void => {
    const row = [...fields, ...Object.values(paths), minutes].map((field) => printable(String(field)));
    const details = [...Object.entries(paths), ['up', `${minutes} minutes`] as const].map(([label, value]) =>
      detail(label, value),
    );
    lines.push(...(separator ? [row.join(separator)] : [title, ...(verbose ? details : [])].map(printable)));
  };
  const { base } = status;
  const ownFiles = { output: `${base}/output`, lock: `${base}/lock` };
  add([status.pid, 'daemon', base], `[${status.pid}:daemon] base: ${base}`, ownFiles, status.upMinutes);
  for (const { pid, name, run, folder, upMinutes } of status.sessions) {
    const paths = { base: folder, output: `${folder}/output`, control: `${folder}/control`, ack: `${folder}/ack` };
    add([pid, name, run], `[${pid}:${name}] perf record ${run}`, paths, upMinutes);
  }
  return `${lines.join('\n')}\n`;
}

export function parseListing(text: string): DaemonStatus {
  const [own = [], ...rows] = text
    .trimEnd()
    .split('\n')
    .map((line) => line.split(UNIT_SEPARATOR));
  const [pid, , base] = own;
  if (base === undefined) throw new PerfError('ERR_NO_DAEMON', 'the daemon ended before it answered');
  const sessions = rows.map((row) => {
    const [pid, name = '', run = '', folder = ''] = row;
    return { pid: Number(pid), name, run, folder, upMinutes: Number(row.at(-1)) };
  });
  return { pid: Number(pid), base, upMinutes: Number(own.at(-1)), sessions };
}
