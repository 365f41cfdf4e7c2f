import { homedir } from 'node:os';

/**
 * The user's home folder. A container's user may have neither HOME nor a line in /etc/passwd, and then gets
 * /nonexistent, as on Debian.
 */
export function homeFolder(): string {
  try {
    return homedir();
  } catch {
    return '/nonexistent';
  }
}
