import { existsSync } from 'node:fs';
import { succeeds } from '../bootstrap/shell';

const TRACEFS = '/sys/kernel/tracing';

/** The command, with tracefs mounted if we may do that. A private namespace leaves the machine as it was. */
export function withTracefs(command: readonly string[]): readonly string[] {
  const mounted = ['unshare', '-m', 'sh', '-c', `mount -t tracefs nodev ${TRACEFS} && exec "$@"`, 'sh'];
  return existsSync(`${TRACEFS}/events`) || !succeeds([...mounted, 'true']) ? command : [...mounted, ...command];
}
