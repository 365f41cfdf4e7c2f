import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { PerfError } from '../base/errors';

const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';

/** The file that a shell in `cwd` would run for `name`. */
export function findProgram(name: string, searchPath = DEFAULT_PATH, cwd = ''): string {
  const isPath = name.includes('/');
  const candidates = isPath ? [name] : searchPath.split(':').map((folder) => `${folder || '.'}/${name}`);
  let refusal: PerfError | undefined;
  for (const candidate of candidates) {
    const file = cwd ? resolve(cwd, candidate) : candidate;
    const kind = kindOf(file);
    if (kind === 'program') return candidate;
    if (kind === 'file') refusal ??= notExecutable(name, `${file} is not executable`, 'Allow it with `chmod +x`.');
    if (kind === 'other' && isPath) refusal = notExecutable(name, 'it is not a file');
  }
  if (refusal) throw refusal;
  const isHere = !isPath && kindOf(resolve(cwd, name)) === 'program';
  throw new PerfError(
    'ERR_COMMAND_NOT_FOUND',
    `cannot run '${name}': ${isPath ? 'no such file' : 'not found on PATH'}`,
    {
      hint: isHere ? `Write ./${name} to run the one in this folder.` : undefined,
    },
  );
}

const [SET_USER_ID, SET_GROUP_ID, GROUP_EXECUTES] = [0o4000, 0o2000, 0o010];

/** Whether the program is set-user-ID or set-group-ID to somebody else. The kernel then drops events at exec. */
export function changesIdentity(name: string, searchPath?: string, cwd = ''): boolean {
  try {
    const { mode, uid, gid } = statSync(resolve(cwd, findProgram(name, searchPath, cwd)));
    const setsGroup = (mode & SET_GROUP_ID) !== 0 && (mode & GROUP_EXECUTES) !== 0;
    return ((mode & SET_USER_ID) !== 0 && uid !== process.getuid?.()) || (setsGroup && gid !== process.getgid?.());
  } catch {
    // The file has been removed since it ran.
    return false;
  }
}

function notExecutable(name: string, why: string, hint?: string): PerfError {
  return new PerfError('ERR_COMMAND_NOT_EXECUTABLE', `cannot run '${name}': ${why}`, { hint });
}

function kindOf(path: string): 'program' | 'file' | 'other' | undefined {
  // Most folders on PATH do not have the file, and existsSync finds that out without a slow exception.
  if (!existsSync(path)) return undefined;
  let isFile = false;
  try {
    if (!statSync(path).isFile()) return 'other';
    isFile = true;
    accessSync(path, constants.X_OK);
    return 'program';
  } catch {
    return isFile ? 'file' : undefined;
  }
}
