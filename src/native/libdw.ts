import { PerfError } from '../base/errors';
import { compileCommand, nativeArea } from './addon';

/** An area of the addon that needs elfutils. Throws ERR_LIBRARY_MISSING where that cannot be loaded. */
export function libdwArea(name: string): unknown {
  const libdw = nativeArea('libdw') as { error(): string; hadHeaders: boolean };
  const error = libdw.error();
  if (error === '') return nativeArea(name);
  throw new PerfError('ERR_LIBRARY_MISSING', `cannot use libdw, which reads symbols and unwinds stacks: ${error}`, {
    hint: libdw.hadHeaders
      ? 'Install libdw1 (Debian, Ubuntu) or elfutils-libs (Fedora), version 0.188 or later.'
      : `Install libdw-dev (Debian, Ubuntu) or elfutils-devel (Fedora), then run ${compileCommand()}.`,
  });
}
