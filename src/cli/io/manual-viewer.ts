// Shows a command's help in man, info or a web browser.
import { spawnSync } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ioError } from '../../base/errors';
import { config } from '../../config/api';
import { replaceInCache } from '../../symbols/cache-files';
import { homeFolder } from '../../system/home-folder';
import { infoPage, type Manual, manPage, webPage } from '../text/manual-page';
import { warn } from './output';

export type ManualFormat = 'man' | 'info' | 'web';

type Words = [program: string, ...words: string[]];

/** The shell's statuses for a program that it could not run. */
const NOT_RUN = [126, 127];

/** The configured viewer, and then man. */
function manViewers(page: string, file: string): Words[] {
  const pathOf = (tool: string, usual: string): string => config.get(`man.${tool}.path`) ?? usual;
  const man: Words = [pathOf('man', 'man'), page];
  const tool = config.get('man.viewer') ?? 'man';
  if (tool === 'man') return [man];
  // These two pass the page to a program that is already running without our MANPATH, so they get the file's path.
  if (tool === 'woman') return [[pathOf(tool, 'emacsclient'), '-e', `(woman-find-file ${JSON.stringify(file)})`], man];
  if (tool === 'konqueror')
    return [[pathOf(tool, 'kfmclient').replace(/konqueror$/, 'kfmclient'), 'newTab', `man:${file}`], man];
  const line = config.get(`man.${tool}.cmd`);
  if (line !== undefined) return [['/bin/sh', '-c', `${line} "$@"`, 'sh', page], man];
  warn(`man.viewer is '${tool}', but man.${tool}.cmd is not set`);
  return [man];
}

const FORMATS = {
  man: { file: (page: string) => `man1/${page}.1`, text: manPage, viewers: manViewers },
  info: {
    file: (page: string) => `${page}.info`,
    text: infoPage,
    viewers: (_: string, file: string): Words[] => [['info', '-f', file]],
  },
  web: {
    file: (page: string) => `${page}.html`,
    text: webPage,
    viewers: (_: string, file: string): Words[] => [[process.env.BROWSER || 'xdg-open', file]],
  },
};

/** Returns the viewer's status, or undefined if none ran. The page is kept, as a viewer may read it later. */
export async function viewManual(format: ManualFormat, manual: Manual): Promise<number | undefined> {
  const { file, text, viewers } = FORMATS[format];
  const folder = join(process.env.XDG_CACHE_HOME || join(homeFolder(), '.cache'), 'perf-node', 'help');
  const path = join(folder, file(manual.page));
  try {
    await replaceInCache(path, (draft) => writeFile(draft, text(manual), { flag: 'wx' }));
  } catch (error) {
    throw ioError(`write ${path}`, error);
  }
  const env = { ...process.env, MANPATH: `${folder}:${process.env.MANPATH ?? ''}` };
  for (const [program, ...words] of viewers(manual.page, path)) {
    const { error, status } = spawnSync(program, words, { stdio: 'inherit', env });
    if (!error && !NOT_RUN.includes(status ?? 1)) return status ?? 1;
    warn(`cannot run the viewer: ${[program, ...words].join(' ')}`);
  }
  return undefined;
}
