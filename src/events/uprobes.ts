// `uprobe:FILE:FUNCTION`. Only the text is read here: src/uprobe finds the function when the event is opened.
import { modifiersAfter, newSpec, type EventSources, type Resolution } from './resolution';
import type { EventNode, UprobeNode } from './syntax';
import { applyCommonTerms } from './terms';
import { errorAt, numberOf, quote } from './token';

/** The PMU's `retprobe` format, which is part of the kernel's ABI. */
const ON_RETURN = 1n;

export function resolveUprobe(
  node: EventNode,
  { file, name, offset, returns }: UprobeNode,
  machine: EventSources,
): Resolution {
  const type = machine.pmus.named('uprobe')?.type();
  if (type === undefined) {
    const hint = 'It needs Linux 4.17, built with CONFIG_UPROBE_EVENTS.';
    throw errorAt(node.parts[0], 'ERR_EVENT_PMU', "this machine has no PMU 'uprobe'", hint);
  }
  const bytes = offset && Number(numberOf(offset, 32));
  if (offset && bytes && returns) {
    throw errorAt(offset, 'ERR_EVENT_SYNTAX', '%return is for a whole function, and takes no offset');
  }
  const config = node.terms?.find((term) => term.name.text.startsWith('config'))?.name;
  if (config) throw errorAt(config, 'ERR_EVENT_TERM', `${quote(config)} would hide which function is counted`);

  const spec = newSpec(node.whole.text, { type, config: returns ? ON_RETURN : 0n });
  spec.uprobe = { file, name, offset: bytes, returns };
  return { results: [[applyCommonTerms(spec, node.terms)]], modifiers: modifiersAfter(node, 1) };
}
