import { clipped } from '../base/printable';
import { addGains, type Gains } from './thread-ledger';

export interface RouteRow {
  readonly method: string;
  readonly route: string;
  requests: number;
  /** Undefined while no request was measured. */
  gains: Gains | undefined;
}

const OTHER = '(other)';
const LONGEST_LABEL = 200;

/** Sums by method and route. Clients choose both, so their number and length are bounded. */
export class RouteTable {
  private readonly named = new Map<string, RouteRow>();
  private readonly other: RouteRow = { method: OTHER, route: OTHER, requests: 0, gains: undefined };

  constructor(private readonly limit: number) {}

  add(method: string, route: string, gains: Gains | undefined): RouteRow {
    const row = this.rowFor(clipped(method, LONGEST_LABEL), clipped(route, LONGEST_LABEL));
    row.requests++;
    if (gains && row.gains) addGains(row.gains, gains);
    else row.gains ??= gains?.slice();
    return row;
  }

  rows(): RouteRow[] {
    return [...this.named.values(), this.other].filter(({ requests }) => requests > 0);
  }

  private rowFor(method: string, route: string): RouteRow {
    const key = `${method} ${route}`;
    let row = this.named.get(key);
    if (row) return row;
    if (this.named.size >= this.limit) return this.other;
    this.named.set(key, (row = { method, route, requests: 0, gains: undefined }));
    return row;
  }
}
