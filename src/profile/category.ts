import type { CodeOrigin, ProfileFunction } from './model';

/** The kinds of code that views tell apart by colour. */
export const CATEGORIES = {
  own: 'Your JavaScript',
  dependency: 'Dependencies',
  node: 'Node internals',
  native: 'Native',
  kernel: 'Kernel',
  unknown: 'Unknown',
} as const;

export type Category = keyof typeof CATEGORIES;

export function originOfFile(file: string): CodeOrigin {
  if (file.startsWith('node:')) return 'node';
  return /(^|\/)(node_modules|\.yarn)\//.test(file) ? 'dependency' : 'own';
}

export function categoryOf({ kind, origin = 'own' }: Pick<ProfileFunction, 'kind' | 'origin'>): Category {
  return kind === 'js' ? origin : kind;
}

/** V8's builtins and stubs are generated code too, but they come from no script, so they do not count. */
export function isJavaScript({ kind, origin, file }: Pick<ProfileFunction, 'kind' | 'origin' | 'file'>): boolean {
  return kind === 'js' && (origin !== 'node' || file !== undefined);
}
