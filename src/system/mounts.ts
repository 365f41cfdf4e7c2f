import { readKernelFile } from './files';

export interface Mount {
  path: string;
  type: string;
  options: string[];
}

/** The rows of /proc/self/mounts, which spells spaces and the like in octal. */
export function listMounts(table = readKernelFile('/proc/self/mounts') ?? ''): Mount[] {
  return table.split('\n').map((line) => {
    const [, path = '', type = '', options = ''] = line.split(' ');
    const unescaped = path.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
    return { path: unescaped, type, options: options.split(',') };
  });
}
