// What passes between the extension and the page inside a panel.
import type { Location } from "vscode-languageclient";
import type { Graph, Measures, Run, Step, Sweep } from "./protocol.ts";

/** A run, of which the user stands on the first `run.steps.length` steps. */
export interface Walk {
  run: Run;
  /** All of it, with the steps that going back has undone. */
  trail: Step[];
  /** What the trail shows, if it is a witness. */
  note: string | undefined;
}

export type Content =
  | { view: "sweep"; sweep: Sweep }
  | { view: "measures" | "sensitivity"; measures: Measures }
  | { view: "stepper"; walk: Walk }
  | { view: "graph"; graph: Graph };

export type ToPage = { kind: "content"; content: Content } | { kind: "stale" | "failed"; message: string };

/** The whole way to a state, and how many random steps to take from there. */
export interface Move {
  choices: number[];
  random: number;
}

export type FromPage =
  | { kind: "ready" }
  | ({ kind: "step" } & Move)
  | { kind: "source"; location: Location }
  | { kind: "copyCsv" | "saveCsv" | "saveSvg" };
