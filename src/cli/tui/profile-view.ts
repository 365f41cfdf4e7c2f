import { invalidArgument } from '../../base/errors';
import type { Warning } from '../../base/warning';
import type { ProfileFrame, ProfileModel, ProfileQuality } from '../../profile/model';
import { KERNEL_NAME } from '../../symbols/cache-layout';
import type { Subject } from './branches';
import { type Binding, type Choice, openMenu, openPrompt } from './dialogs';
import type { Key } from './keys';
import { type Line, textOf } from './line';
import { List } from './list';
import { type Item, Outline } from './outline';
import { profileBindings } from './profile-keys';
import type { ProfileState, Shown } from './profile-state';
import type { Screen, View } from './screen';
import type { Size } from './terminal';
import { binaryOf, binaryZoom, frameOf, threadZooms, type Zoom } from './zoom';

/** What differs between a recording and a live profile. */
export interface ProfileHost {
  showsHeadings: boolean;
  /** For the title: how far the samples can be trusted, and the like. */
  facts(): string[];
  warnings(): readonly Warning[];
  annotate(frame: ProfileFrame, view: ProfileView): void;
  bindings: Binding[];
}

/** The lost samples are always listed. Cut and unnamed ones are listed only if there are any. */
export function qualityFacts({ lost, cut, unnamed }: ProfileQuality): string[] {
  return [`lost: ${lost}`, ...(cut ? [`cut: ${cut}`] : []), ...(unnamed ? [`unnamed: ${unnamed}`] : [])];
}

/** The browser of `report` and `top`. */
export class ProfileView implements View {
  showsHeadings: boolean;
  private readonly list = new List();
  private readonly outline = new Outline<Subject>();
  private readonly bindings: Binding[];
  /** Undefined once it is out of date. It is made again only when it is needed. */
  private shown: Shown | undefined;
  /** The line that the cursor is to stay on. */
  private followed: Item<Subject> | undefined;

  constructor(
    readonly screen: Screen,
    readonly state: ProfileState,
    private readonly host: ProfileHost,
  ) {
    this.showsHeadings = host.showsHeadings;
    this.bindings = profileBindings(this, host.bindings);
  }

  get warnings(): readonly Warning[] {
    return this.host.warnings();
  }

  /** A frame of the function at the cursor. */
  get frame(): ProfileFrame | undefined {
    return this.item && frameOf(this.state.model, this.item.branch.subject);
  }

  /** A cursor on the first line stays there. Anywhere else, it follows its entry. */
  replaceModel(model: ProfileModel): void {
    if (this.shown) this.followed = this.list.index > 0 ? this.item : undefined;
    this.state.model = model;
    this.shown = undefined;
  }

  /** Every change of the state must go through this, so that the list is rebuilt. */
  change(change: () => void): void {
    if (this.shown) this.followed = this.item;
    change();
    this.shown = undefined;
    this.list.index = 0;
  }

  draw(size: Size): Line[] {
    const { samples, period, heading } = this.current();
    const { model, zooms, relative, onlyJs, percentLimit } = this.state;
    const narrowed = zooms.map(({ kind, label }) => `${kind}: ${label}`);
    if (onlyJs) narrowed.push('Only JavaScript');
    if (percentLimit) narrowed.push(`Limit: ${percentLimit}%`);
    if (relative && zooms.length > 0) narrowed.push('shares are of these alone');
    const empty = model.quality.samples === 0 ? 'No samples yet.' : 'No entries.';
    const { length } = this.outline.items;
    const headings = length === 0 ? [[{ text: empty }]] : this.showsHeadings ? [heading] : [];
    const { warnings } = this;
    const hints = ['?: help', 'q: quit', 'enter: menu', ...(zooms.length > 0 ? ['esc: zoom out'] : [])];
    if (model.functions.some(({ kind }) => kind === 'js')) hints.push(onlyJs ? 'j: all code' : 'j: only JavaScript');
    if (warnings.length > 0) hints.push(`w: warnings (${warnings.length})`);
    const page = {
      title: [samples, ...this.host.facts(), `Event count (approx.): ${period}`].join(', '),
      headings: narrowed.length > 0 ? [[{ text: narrowed.join(', ') }], ...headings] : headings,
      length,
      line: (index: number) => this.outline.line(index),
      indent: textOf(this.outline.line(this.list.index)).search(/[^ ]/),
      advice: warnings.find(({ kind }) => kind === 'unnamed-code')?.message,
      status: this.screen.notice ?? hints.join('  '),
    };
    return this.list.draw(page, size);
  }

  press(key: Key): void {
    this.current();
    if (!this.list.move(key, this.outline.items.length)) this.bindings.find(({ keys }) => keys.includes(key))?.run(key);
  }

  /** `line`: one level at the cursor. `entry`: all of its entry. Without `open`, it toggles. */
  fold(extent: 'line' | 'entry' | 'all', open?: boolean): void {
    const { item: atCursor } = this;
    let item = atCursor;
    while (item?.parent && (extent === 'entry' ? item.branch.subject.frame !== undefined : !item.branch.below))
      item = item.parent;
    if (extent !== 'all' && !item?.branch.below) throw invalidArgument('this line has nothing to expand');
    this.outline.fold(extent === 'all' ? undefined : item, open ?? !item?.open, extent !== 'line');
    this.list.index = Math.max(0, this.outline.find(atCursor));
  }

  annotate(frame = this.frame): void {
    if (!frame) throw invalidArgument('this line is not that of one function with a name');
    if (frame.fn.inlined && frame.fn.kind !== 'js')
      throw invalidArgument('this function was inlined', 'Annotate the one that holds its code.');
    this.host.annotate(frame, this);
  }

  zoom(kind: Zoom['kind'], zoom?: Zoom): void {
    this.change(() => {
      this.state.setZoom(kind, zoom);
    });
  }

  toggleBinary(name = this.binary): void {
    if (this.state.zoomOf('DSO')) this.zoom('DSO');
    else if (name === undefined) throw invalidArgument('this line is not that of one binary');
    else this.zoom('DSO', binaryZoom(name));
  }

  toggleThread(zooms = this.threads): void {
    const [first, second] = zooms;
    if (this.state.zoomOf('Thread')) this.zoom('Thread');
    else if (!first) throw invalidArgument('there is no thread to zoom into');
    else if (!second) this.zoom('Thread', first[0]);
    else {
      const choices = zooms.map(([zoom, share]) => ({
        label: `${share.padStart(8)}  ${zoom.label}`,
        run: this.zoom.bind(this, 'Thread', zoom),
      }));
      openMenu(this.screen, 'Zoom into which thread?', choices);
    }
  }

  ask(question: string, onAnswer: (answer: string) => void): void {
    openPrompt(this.screen, this, question, onAnswer);
  }

  /** The choices refer to the line as it is now, even if a live profile updates meanwhile. */
  openMenu(): void {
    const { item, frame, binary, threads, state } = this;
    const choices: Choice[] = [];
    const offer = (label: string, run: () => void): number => choices.push({ label, run });
    if (item?.branch.below) offer(item.open ? 'Collapse' : 'Expand', this.fold.bind(this, 'line', !item.open));
    if (frame && (!frame.fn.inlined || frame.fn.kind === 'js'))
      offer(`Annotate ${frame.fn.label}`, this.annotate.bind(this, frame));
    if (!state.zoomOf('Thread') && threads.length > 0) {
      const thread = threads.length > 1 ? 'a thread' : `the thread ${threads[0]?.[0].label}`;
      offer(`Zoom into ${thread}`, this.toggleThread.bind(this, threads));
    }
    for (const name of state.zoomOf('DSO') ? [] : new Set([binary ?? KERNEL_NAME, KERNEL_NAME]))
      offer(`Zoom into ${name}`, this.toggleBinary.bind(this, name));
    for (const { kind, label } of state.zooms) offer(`Zoom out of ${label}`, this.zoom.bind(this, kind, undefined));
    offer('Quit', this.screen.quit.bind(this.screen));
    openMenu(this.screen, 'Menu', choices);
  }

  private get item(): Item<Subject> | undefined {
    return this.outline.items[this.list.index];
  }

  private get binary(): string | undefined {
    return this.item && binaryOf(this.state.model, this.item.branch.subject);
  }

  private get threads(): [Zoom, string][] {
    const { model, event } = this.state;
    return event && this.item ? threadZooms(model, event, this.item.branch.subject) : [];
  }

  private current(): Shown {
    if (this.shown) return this.shown;
    const shown = (this.shown = this.state.show());
    this.outline.show(shown.roots);
    const found = this.outline.find(this.followed);
    if (found >= 0) this.list.index = found;
    this.followed = undefined;
    return shown;
  }
}
