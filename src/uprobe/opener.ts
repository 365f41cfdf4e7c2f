import { EventOpener, type OpenCall } from '../events/open';
import type { EventSpec, Uprobe } from '../events/spec';
import { errorAt } from '../events/token';
import type { Descriptors } from '../native/descriptors';
import { encodeAttr, type EventAttr, EventType } from '../system/attr';
import { defineTemporaryUprobe } from '../system/temporary-uprobe';
import { findSite, type Site } from './site';

/**
 * Opens `uprobe:` events. The uprobe PMU takes a pointer to the file's path. For an inherited event the kernel reads
 * that pointer again at each fork, in the forking task's memory and with its privileges, so the fork fails. We
 * therefore use a temporary tracepoint whenever the event may be inherited. `attr` still describes the uprobe PMU's
 * event, without the pointer, for recordings.
 */
export class UprobeOpener extends EventOpener {
  private readonly site: Site;
  private tracepoint?: bigint;

  constructor(
    spec: EventSpec,
    attr: EventAttr,
    private readonly uprobe: Uprobe,
  ) {
    super(spec, attr);
    if (attr.excludeUser) {
      throw errorAt(uprobe.name, 'ERR_EVENT_MODIFIER', 'this function runs in user space, which is being left out');
    }
    this.site = findSite(uprobe);
    this.attr = { ...this.attr, config2: BigInt(this.site.offset) };
  }

  protected override call(descriptors: Descriptors, bytes: Uint8Array, ...call: OpenCall): number {
    const [pid, , groupFd, flags] = call;
    // A member is inherited whenever its leader is.
    const mayBeInherited = pid !== -1 && flags === 0 && (this.attr.inherit === true || groupFd >= 0);
    if (!mayBeInherited) return this.site.withFile((fd) => descriptors.open(bytes, ...call, fd));

    const { offset } = this.site;
    const config = (this.tracepoint ??= this.site.withFile((fd) =>
      BigInt(defineTemporaryUprobe(descriptors, fd, offset, this.uprobe.returns)),
    ));
    const failure = this.armUprobeGlobally(descriptors, config);
    if (failure < 0) return failure;
    return descriptors.open(encodeAttr({ ...this.attr, type: EventType.tracepoint, config, config2: 0n }), ...call);
  }
}
