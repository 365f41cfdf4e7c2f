import type { Branch } from './branch';
import { followEvent, readChoices, search, setUpControls } from './controls';
import { byId, element, part } from './dom';
import { FunctionTable } from './function-table';
import { Graph } from './graph';
import { percent } from './numbers';
import { readRecordings } from './read-recordings';
import { showHeading, showLegend } from './summary';
import { type Recordings, View } from './view';

class Page {
  private view: View;
  private focus: Branch;
  /** The functions that the search finds, the one chosen in the table, and those that are highlighted. */
  private found: Uint8Array | undefined;
  private picked: number | undefined;
  private marked: Uint8Array | undefined;
  private readonly query = byId('search', HTMLInputElement);
  private readonly graph = new Graph(this.zoomTo.bind(this), () => {
    this.zoomTo(this.focus);
  });
  private readonly table = new FunctionTable((fn) => {
    this.picked = fn === this.picked ? undefined : fn;
    this.mark();
  });

  constructor(private readonly data: Recordings) {
    showHeading(data.facts);
    setUpControls(data);
    followEvent(data);
    this.view = new View(data, readChoices());
    this.focus = this.view.root;
  }

  start(): void {
    part('choices').addEventListener('change', ({ target }) => {
      if (target === part('event')) followEvent(this.data);
      const old = this.view.choices;
      this.view = new View(this.data, readChoices());
      const { inverted, jsOnly } = this.view.choices;
      this.show(
        inverted === old.inverted && jsOnly === old.jsOnly ? this.view.counterpart(this.focus) : this.view.root,
      );
    });
    part('reset').addEventListener('click', () => {
      this.zoomTo(this.view.root);
    });
    this.query.addEventListener('input', this.find.bind(this));
    document.addEventListener('keydown', this.press.bind(this));
    this.show(this.focus);
  }

  private press(event: KeyboardEvent): void {
    if (event.key === '/' && event.target !== this.query) {
      event.preventDefault();
      this.query.focus();
    } else if (event.key === 'Escape' && this.marked) {
      this.query.value = '';
      this.find();
    } else if (event.key === 'Escape') this.zoomTo(this.view.root);
  }

  private show(focus: Branch): void {
    showLegend(this.view);
    this.table.draw(this.view, this.found, this.picked);
    this.showMatches();
    this.zoomTo(focus);
  }

  private zoomTo(branch: Branch): void {
    this.focus = branch;
    byId('reset', HTMLButtonElement).disabled = branch === this.view.root;
    this.graph.draw(this.view, branch, this.marked);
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
