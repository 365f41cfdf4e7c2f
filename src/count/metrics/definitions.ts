import { scaleAndUnit } from '../../events/tables/entries';
import type { VendorTables } from '../../events/tables/vendor-tables';

export interface MetricDefinition {
  name: string;
  expression: string;
  groups: readonly string[];
  description: string;
  /** What the value is multiplied by to be in `unit`. */
  scaled?: { scale: number; unit: string };
  /** The kind of core that it is for, on a hybrid machine. */
  core?: string;
  /** The table's MetricConstraint, which says when the metric's events must not be grouped. */
  constraint?: string;
  /** If requested through one of these metric groups, its events are not grouped, so that others can share them. */
  ungroupedIn?: readonly string[];
}

const namesIn = (list = ''): string[] => list.split(';').flatMap((name) => name.trim() || []);

export function vendorMetrics(tables: VendorTables): MetricDefinition[] {
  return tables.metrics().map(({ entry, core }) => ({
    name: entry.MetricName ?? '',
    expression: entry.MetricExpr ?? '',
    groups: namesIn(entry.MetricGroup),
    description: entry.BriefDescription ?? '',
    scaled: scaleAndUnit(entry.ScaleUnit ?? ''),
    core,
    constraint: entry.MetricConstraint,
    ungroupedIn: namesIn(entry.MetricgroupNoGroup),
  }));
}
