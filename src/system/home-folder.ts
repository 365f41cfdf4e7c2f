import { homedir } from 'node:os';

/** A container's user may have neither HOME nor a line in /etc/passwd. Debian gives such users this folder, which is never there. */
export function homeFolder(): string {
  try {
    return homedir();
  } catch {
    return '/nonexistent';
  }
}
