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
  private readonly named: RouteRow[] = [];
  /** Two maps, since a joined key would be a new string to hash for each request. */
  private readonly byMethod = new Map<string, Map<string, RouteRow>>();
  private readonly other: RouteRow = { method: OTHER, route: OTHER, requests: 0, gains: undefined };

  constructor(private readonly limit: number) {}

  add(method: string, route: string, gains: Gains | undefined): RouteRow {
    const row = this.rowFor(method, route);
    if (row.requests++ === 0 && row !== this.other) {
      this.named.push(row);
      this.byMethod.set(row.method, (this.byMethod.get(row.method) ?? new Map<string, RouteRow>()).set(row.route, row));
    }
    if (gains && row.gains) addGains(row.gains, gains);
    else row.gains ??= gains?.slice();
    return row;
  }

  rows(): RouteRow[] {
    return [...this.named, this.other].filter(({ requests }) => requests > 0);
  }

  /** The row that a request would be added to. A new one is kept only by `add`. */
  rowFor(givenMethod: string, givenRoute: string): RouteRow {
    const method = clipped(givenMethod, LONGEST_LABEL);
    const route = clipped(givenRoute, LONGEST_LABEL);
    const row = this.byMethod.get(method)?.get(route);
    return row ?? (this.named.length < this.limit ? { method, route, requests: 0, gains: undefined } : this.other);
  }
}
