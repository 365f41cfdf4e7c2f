// How a command is started so that Node names its code.
import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { packageFile } from '../../base/package-files';
import type { Launch } from '../extension';
import type { LogFolder } from './log-folder';
import type { PreloadSettings } from './preload';
import type { Program } from './program';

const LOG_LIMIT_KB = 256 * 1024;
/**
 * Options that rule out the preload. The permission model refuses to read it, and Node 20 refuses a snapshot that was
 * made with other V8 flags. The NODE_OPTIONS of an --env-file apply only if the environment has none.
 */
const INTOLERANT =
  /(?:^|[\s,="'])--(?:(?:experimental[-_])?permission|snapshot[-_]blob|env[-_]file(?:[-_]if[-_]exists)?)(?![\w-])/;
/** As in `docker run -e NODE_OPTIONS`: the container would get our option, and not the file that it names. */
const INTO_CONTAINER = /(?:^|\s)(?:-e|--env)[\s=]+["']?NODE_OPTIONS(?:["']?(?:\s|$)|=\S*\$[$({]*NODE_OPTIONS)/;

/** `chroot ROOT ...`, where ROOT does not hold the preload. */
function leavesPreloadBehind({ command: [program = '', ...args], cwd }: Launch, preload: string): boolean {
  const root = basename(program) === 'chroot' ? args.find((word) => !word.startsWith('-')) : undefined;
  return root !== undefined && !existsSync(join(resolve(cwd ?? '', root), preload));
}

/** Why the preload would stop this command or change it, if it would. */
export function whyNoPreload(launch: Launch, program: Program, folder: LogFolder): string | undefined {
  const line = [...launch.command, program.shebang, launch.env.NODE_OPTIONS].join(' ');
  if (INTOLERANT.test(line)) return 'the command uses --permission, --snapshot-blob or --env-file';
  if (INTO_CONTAINER.test(line)) return 'the command passes NODE_OPTIONS into a container';
  return leavesPreloadBehind(launch, folder.preload)
    ? `Node could not read ${folder.preload} in the new root`
    : undefined;
}

export function withPreload(env: NodeJS.ProcessEnv, folder: LogFolder): NodeJS.ProcessEnv {
  // Ours comes first, so that the code of the user's preloads is named too.
  const options = `--require "${folder.preload.replace(/["\\]/g, '\\$&')}"`;
  const settings: PreloadSettings = {
    folder: folder.logs,
    addons: folder.addons,
    limitKb: LOG_LIMIT_KB,
    options,
    intolerant: `${INTOLERANT.source}|${INTO_CONTAINER.source}`,
    v8Support: packageFile('dist/javascript/v8-support.js'),
  };
  const NODE_OPTIONS = env.NODE_OPTIONS ? `${options} ${env.NODE_OPTIONS}` : options;
  return { ...env, NODE_OPTIONS, PERF_NODE_PRELOAD: JSON.stringify(settings) };
}
