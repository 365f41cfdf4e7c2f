import { EventOpener } from '../events/open';
import type { EventSpec } from '../events/spec';
import type { EventAttr } from '../system/attr';

/** Creates the opener for any event. It lives in this layer because a uprobe must first look up its function. */
export function openerFor(spec: EventSpec, attr: EventAttr): EventOpener {
  if (!spec.uprobe) return new EventOpener(spec, attr);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- other events start faster without it
  const { UprobeOpener } = require('./opener') as typeof import('./opener');
  return new UprobeOpener(spec, attr, spec.uprobe);
}
