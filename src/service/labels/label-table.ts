import { type Labels, SPAN_LABELS } from './scope';

const MOST_NAMES = 64;
const MOST_VALUES = 1000;
const OTHER = '(other)';

/** Bounds the labels of one window, since a profile server makes a series of each value. It makes none of a span's ids. */
export class LabelTable {
  private readonly values = new Map<string, Set<string>>();
  private readonly complaints = new Set<string>();

  get warnings(): string[] {
    return [...this.complaints];
  }

  admit(labels: Labels): Labels {
    return Object.fromEntries(Object.entries(labels).flatMap(([name, value]) => this.entry(name, value)));
  }

  private entry(name: string, value: string): [string, string][] {
    if ((SPAN_LABELS as readonly string[]).includes(name)) return [[name, value]];
    const known = this.values.get(name) ?? new Set();
    if (known.size === 0 && this.values.size >= MOST_NAMES) {
      this.complaints.add(`labels have over ${MOST_NAMES} names; the later ones are left out`);
      return [];
    }
    if (known.size < MOST_VALUES) this.values.set(name, known.add(value));
    if (known.has(value)) return [[name, value]];
    this.complaints.add(`the label '${name}' has over ${MOST_VALUES} values; the later ones are '${OTHER}'`);
    return [[name, OTHER]];
  }
}
