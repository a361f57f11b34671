// The server's additions to LSP, as docs/protocol.md describes them.
import type { Location, Range } from "vscode-languageclient";

export const VIEWS = ["sweep", "stepper", "graph", "measures", "sensitivity"] as const;

export interface Show {
  view: (typeof VIEWS)[number];
  uri: string;
  name?: string | null;
  choices?: number[] | null;
  note?: string | null;
}

export interface Status {
  running: boolean;
  text: string;
}
export interface Result {
  name: string;
  kind: "formula" | "assert" | "sweep";
  range: Range;
  text: string | null;
  verdict: boolean | null;
  stale: boolean;
  running: boolean;
  obstacle: string | null;
}
export interface Results {
  uri: string;
  version: number;
  results: Result[];
}

/** The name of the formula whose result an inlay hint shows, if it shows one. */
export function resultOf(hint: object): string | undefined {
  return (hint as { data?: { result?: string } | null }).data?.result;
}

export interface Table {
  title: string;
  columns: string[];
  rows: string[][];
}
export interface Sweep {
  table: Table;
  csv: string;
  svg: string;
}
/** The long-run measures, or the ranking of the rates. */
export interface Measures {
  tables: Table[];
  note?: string | null;
}
export interface Item {
  text: string;
  count: number;
}
export interface Site {
  name: string;
  tuples: Item[];
  threads: Item[];
}
export interface State {
  text: string;
  sites: Site[];
}
export interface Action {
  text: string;
  rate: number;
  probability: number;
  location: Location | null;
}
export interface Step {
  choice: number;
  action: Action;
}
export interface Run {
  steps: Step[];
  state: State;
  actions: Action[];
  error: string | null;
}
export interface Graph {
  states: State[];
  edges: { from: number; to: number; action: Action }[];
}
