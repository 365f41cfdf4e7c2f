import type { Binary } from './binary';
import type { Debuginfod } from './debuginfod';
import { dwarfHolder, type ElfFile } from './elf-file';
import type { FileFinder } from './file-finder';
import { UserBinary } from './user-binary';

/** The servers in DEBUGINFOD_URLS, which separates them with spaces. */
export function serverList(urls = 'system'): string[] {
  return (urls === 'system' ? (process.env.DEBUGINFOD_URLS ?? '') : urls).split(/\s+/).filter(Boolean);
}

/** Asks debuginfod for what this machine lacks of a binary. Without a configured server it does nothing at all. */
export class Downloader {
  private readonly urls: readonly string[];
  private readonly asked = new Set<Binary>();
  private client: Debuginfod | undefined;

  constructor(
    private readonly finder: FileFinder,
    private readonly signal?: AbortSignal,
  ) {
    this.urls = finder.options.debuginfod ?? serverList();
  }

  get warnings(): readonly string[] {
    return this.client?.warnings ?? [];
  }

  wants(binary: Binary): boolean {
    return this.urls.length > 0 && binary instanceof UserBinary && !this.asked.has(binary);
  }

  async complete(binary: Binary): Promise<void> {
    this.asked.add(binary);
    if (!(binary instanceof UserBinary)) return;
    const client = (this.client ??= new (await import('./debuginfod')).Debuginfod(this.urls, this.signal));
    const fetch = async (buildId: string | undefined, kind: 'executable' | 'debuginfo'): Promise<void> => {
      const path = buildId && (await client.fetch(buildId, kind));
      if (!path) return;
      this.finder.downloads.set(buildId, [...(this.finder.downloads.get(buildId) ?? []), path]);
      binary.forget();
    };
    const holder = (): ElfFile | undefined => {
      const files = binary.load()?.files;
      return files && dwarfHolder(files);
    };
    if (!binary.elf()) await fetch(binary.buildId, 'executable');
    if (!holder()) await fetch(binary.buildId ?? binary.load()?.files.main.buildId, 'debuginfo');
    if (!binary.load()?.files.supplement)
      await fetch(holder()?.link('.gnu_debugaltlink')?.rest.toString('hex'), 'debuginfo');
    // The binary may never be sampled, so forget any problem that was found, to avoid a needless warning.
    binary.forget();
  }
}
