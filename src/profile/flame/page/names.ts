import type { PageFunction } from '../data';

const CHARACTER_PIXELS = 6.5;

/** The end of a path tells the most. */
export const shortPlace = (place: string): string => place.replace(/^.*\/node_modules\/|^\/.*\/(?=[^/]*\/[^/]*$)/, '');

function withoutArguments(name: string): string {
  let bare = name.replaceAll('(anonymous namespace)::', '');
  for (let before = ''; before !== bare;) [before, bare] = [bare, bare.replace(/<[^<>]*>|\([^()]*\)/g, '')];
  return bare;
}

/** What tells the most in a box of this width. A C++ name loses its namespaces until it fits. */
export function boxLabel({ name, place, category }: PageFunction, pixels: number): string {
  const fits = (text: string): boolean => text.length * CHARACTER_PIXELS < pixels;
  const file = place.slice(place.lastIndexOf('/') + 1);
  if (name === '(anonymous)') return fits(`${name} ${file}`) ? `${name} ${file}` : file;
  if (fits(name)) return name;
  if (category !== 'native') return name.replace(/^\((.*)\)$/, '$1');
  const parts = withoutArguments(name)
    .replace(/^Builtins_/, '')
    .split('::');
  return parts.map((_, from) => parts.slice(from).join('::')).find(fits) ?? parts.at(-1) ?? name;
}
