// The package has no types. These cover what the page uses.
declare module 'd3-flame-graph' {
  export interface Datum {
    name: string;
    /** Includes the values of the children. */
    value: number;
    children: Datum[];
    fade?: boolean;
  }

  export interface Tooltip<D> {
    (): void;
    show(event: MouseEvent, node: { data: D }): void;
    hide(): void;
  }

  export interface Chart<D extends Datum> {
    (selection: unknown): void;
    width(pixels: number): this;
    height(pixels: number): this;
    cellHeight(pixels: number): this;
    inverted(rootAtTop: boolean): this;
    transitionDuration(milliseconds: number): this;
    tooltip(tooltip: Tooltip<D>): this;
    setColorMapper(colorOf: (node: { data: D }) => string): this;
  }

  export default function flamegraph<D extends Datum>(): Chart<D>;
}
