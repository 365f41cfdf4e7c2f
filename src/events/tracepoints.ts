import { isGlob, matchesGlob } from '../base/glob';
import { nearest } from '../base/nearest';
import { EventType } from '../system/attr';
import type { Tracefs } from '../system/tracefs';
import { modifiersAfter, newSpec, type Resolution } from './resolution';
import type { EventNode } from './syntax';
import { applyCommonTerms } from './terms';
import { errorAt, quote, type Token } from './token';

function expand(pattern: string, list: () => string[]): string[] {
  return isGlob(pattern) ? list().filter((name) => matchesGlob(pattern, name)) : [pattern];
}

/** Every tracepoint, as `system:event`. */
export function tracepointNames(tracefs: Tracefs): string[] {
  return tracefs.systems().flatMap((system) => tracefs.events(system).map((event) => `${system}:${event}`));
}

/** Resolves `system:event`, either of which may be a glob. Gives undefined where nothing matches. */
export function resolveTracepoints(node: EventNode, event: Token, tracefs: Tracefs): Resolution | undefined {
  const suffix = node.whole.text.slice(event.at + event.text.length - node.whole.at);
  const uprobes = tracefs.uprobes();
  const results = expand(node.parts[0].text, () => tracefs.systems()).flatMap((system) =>
    expand(event.text, () => tracefs.events(system)).flatMap((name) => {
      const id = tracefs.id(system, name);
      if (id === undefined) return [];
      const spec = newSpec(`${system}:${name}${suffix}`, { type: EventType.tracepoint, config: BigInt(id) });
      spec.name = `${system}:${name}`;
      if (uprobes.has(spec.name)) spec.isDefinedUprobe = true;
      return [[applyCommonTerms(spec, node.terms)]];
    }),
  );
  if (results.length === 0) return undefined;
  for (const { name } of node.terms ?? []) {
    if (name.text === 'config' || (name.text === 'name' && results.length > 1)) {
      throw errorAt(name, 'ERR_EVENT_TERM', `${quote(name)} would hide which tracepoint is counted`);
    }
  }
  return { results, modifiers: modifiersAfter(node, 2) };
}

export function unknownTracepoint(system: Token, event: Token, tracefs: Tracefs): Error {
  const text = `${system.text}:${event.text}`;
  const systemExists = tracefs.systems().some((name) => matchesGlob(system.text, name));
  const names = tracepointNames(tracefs);
  const close = names.find((name) => name.endsWith(`:${event.text}`)) ?? nearest(text, names);
  const isMarker = system.text.startsWith('sdt_');
  const listing = systemExists ? `'${system.text}:*'` : 'tracepoint';
  return errorAt(
    systemExists ? event : system,
    'ERR_EVENT_UNKNOWN',
    `${isGlob(text) ? 'no tracepoint matches' : 'unknown tracepoint'} ${quote({ text })}`,
    isMarker
      ? `Add it first, with \`perf-node probe -x FILE '${text}'\`.`
      : close && !isGlob(text)
        ? `Did you mean '${close}'?`
        : `\`perf-node list ${listing}\` shows what there is.`,
  );
}
