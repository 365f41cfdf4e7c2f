import type { PageFunction } from '../data';

const CHARACTER_PIXELS = 6.5;

/** Keeps the end of a path, which is its most informative part. */
export const shortPlace = (place: string): string => place.replace(/^.*\/node_modules\/|^\/.*\/(?=[^/]*\/[^/]*$)/, '');

function withoutArguments(name: string): string {
  let bare = name.replaceAll('(anonymous namespace)::', '');
  for (let before = ''; before !== bare;) [before, bare] = [bare, bare.replace(/<[^<>]*>|\([^()]*\)/g, '')];
  return bare;
}

/** The most informative label that fits a box of this width. A C++ name loses its namespaces until it fits. */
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
