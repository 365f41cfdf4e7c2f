export const SYSTEM_FILE = '/etc/perfconfig';

export function userFile(): string | undefined {
  return process.env.HOME ? `${process.env.HOME}/.perfconfig` : undefined;
}
