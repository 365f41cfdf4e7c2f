import type { PageStall } from '../data';
import { ALL, type Branch } from './branch';
import { chooseThread, followEvent, readChoices, search, setUpControls } from './controls';
import { closeDetails, showFunction, showStall } from './details';
import { byId, element, part } from './dom';
import { FunctionTable } from './function-table';
import { Graph } from './graph';
import { percent } from './numbers';
import { readRecordings } from './read-recordings';
import { showHeading, showLegend } from './summary';
import { TimeAxis } from './time-axis';
import { type Recordings, View } from './view';

/** A function that is chosen gets at least this share of the graph's width. */
const VISIBLE_SHARE = 0.08;

class Page {
  private view: View;
  private focus: Branch;
  /** The functions that the search finds, the one chosen in the table, and those that are highlighted. */
  private found: Uint8Array | undefined;
  private picked: number | undefined;
  private marked: Uint8Array | undefined;
  /** The function that the details panel shows, and the box to keep in sight. */
  private detailed: number | undefined;
  private sought: Branch | undefined;
  private readonly query = byId('search', HTMLInputElement);
  private readonly axis: TimeAxis | undefined;
  private readonly table = new FunctionTable((fn) => {
    this.pick(fn === this.picked ? undefined : fn);
  });
  private readonly graph = new Graph(
    (branch) => {
      this.zoomTo(branch);
      this.tellOf(branch.fn === ALL ? undefined : branch.fn);
    },
    () => {
      this.zoomTo(this.focus, this.sought);
    },
  );

  constructor(private readonly data: Recordings) {
    const { axis } = data.facts;
    showHeading(data.facts);
    setUpControls(data);
    followEvent(data);
    this.axis = axis && new TimeAxis(data, axis, this.renew.bind(this), this.chooseStall.bind(this));
    this.view = new View(data, readChoices(undefined));
    this.focus = this.view.root;
  }

  start(): void {
    part('choices').addEventListener('change', ({ target }) => {
      if (target === part('event')) followEvent(this.data);
      this.renew();
    });
    part('reset').addEventListener('click', () => {
      this.zoomTo(this.view.root);
    });
    part('close').addEventListener('click', this.pick.bind(this, undefined));
    this.query.addEventListener('input', this.find.bind(this));
    document.addEventListener('keydown', this.press.bind(this));
    this.show(this.focus);
    // CPU samples do not show a blocked loop. So open the longest stall if its blocked time exceeds all CPU time.
    const [longest] = this.data.facts.axis?.stalls ?? [];
    const { event, main } = this.view;
    if (longest && !event.offCpu && event.unit === 'nanoseconds' && longest.blockedMs > main.whole / 1e6)
      this.tellOfStall(longest);
  }

  private press(event: KeyboardEvent): void {
    if (event.key === '/' && event.target !== this.query) {
      event.preventDefault();
      this.query.focus();
    }
    if (event.key !== 'Escape') return;
    this.tellOf(undefined);
    if (this.marked) {
      this.query.value = '';
      this.find();
    } else if (this.focus !== this.view.root) this.zoomTo(this.view.root);
    else if (this.axis?.range) this.axis.choose(undefined);
  }

  private renew(): void {
    const old = this.view.choices;
    this.view = new View(this.data, readChoices(this.axis?.range));
    const { inverted, jsOnly } = this.view.choices;
    this.show(inverted === old.inverted && jsOnly === old.jsOnly ? this.view.counterpart(this.focus) : this.view.root);
  }

  private show(focus: Branch): void {
    showLegend(this.view);
    this.table.draw(this.view, this.found, this.picked);
    this.showMatches();
    if (this.detailed !== undefined) this.tellOf(this.detailed);
    const widest = this.picked === undefined ? undefined : this.view.widest(this.picked);
    this.zoomTo(focus, widest?.path.includes(focus) ? widest : undefined);
  }

  private zoomTo(branch: Branch, sought?: Branch): void {
    [this.focus, this.sought] = [branch, sought];
    byId('reset', HTMLButtonElement).disabled = branch === this.view.root;
    this.graph.draw(this.view, branch, this.marked, sought);
  }

  private tellOf(fn: number | undefined): void {
    this.detailed = fn;
    if (fn === undefined) closeDetails();
    else showFunction(this.view, fn, this.pick.bind(this));
  }

  private tellOfStall(stall: PageStall): void {
    this.detailed = undefined;
    showStall(stall, this.data.facts.threads[stall.thread]?.title ?? '');
  }

  private chooseStall(stall: PageStall): void {
    chooseThread(stall.thread);
    this.focus = this.view.root;
    this.axis?.choose([stall.startMs, stall.startMs + stall.durationMs]);
    this.tellOfStall(stall);
  }

  /** Highlights a function, shows its details, and brings its widest box into sight. */
  private pick(fn: number | undefined): void {
    this.picked = fn;
    this.mark();
    this.tellOf(fn);
    this.table.markRow(fn);
    const widest = fn === undefined ? undefined : this.view.widest(fn);
    if (!widest) return;
    const { path } = widest;
    const leavesRoom = ({ main }: Branch): boolean => widest.main >= VISIBLE_SHARE * main;
    this.zoomTo(
      path.includes(this.focus) && leavesRoom(this.focus) ? this.focus : (path.find(leavesRoom) ?? widest),
      widest,
    );
  }

  private find(): void {
    const { value } = this.query;
    try {
      this.found = value === '' ? undefined : search(this.data.functions, value);
    } catch {
      part('matches').textContent = 'not a regular expression';
      return;
    }
    this.picked = undefined;
    this.table.draw(this.view, this.found, undefined);
    this.mark();
  }

  private mark(): void {
    const { picked } = this;
    this.marked = picked === undefined ? this.found : Uint8Array.from(this.data.functions, (_, fn) => +(fn === picked));
    this.showMatches();
    this.graph.recolor(this.view, this.marked);
  }

  private showMatches(): void {
    const { main } = this.view;
    part('matches').textContent = this.marked ? `${percent(main.covered(this.marked) / main.whole)} matched` : '';
  }
}

readRecordings()
  .then((data) => {
    new Page(data).start();
  })
  .catch((error: unknown) => {
    part('graph').replaceChildren(element('p', 'empty', `The profile cannot be shown: ${String(error)}`));
  });
