// The two views that are mostly tables: a sweep with its plot, and the long-run measures.
import type { Measures, Sweep } from "../src/protocol.ts";
import { button, html, send, table, toolbar } from "./dom.ts";

export function sweepView(sweep: Sweep): Node[] {
  return [
    // An image runs no script and loads nothing, whatever its text holds.
    html("img", {
      class: "plot",
      alt: `Plot of ${sweep.table.title}`,
      src: `data:image/svg+xml,${encodeURIComponent(sweep.svg)}`,
    }),
    toolbar([
      button("Copy CSV", () => send({ kind: "copyCsv" })),
      button("Save CSV…", () => send({ kind: "saveCsv" })),
      button("Save SVG…", () => send({ kind: "saveSvg" })),
    ]),
    table(sweep.table.columns, sweep.table.rows, "figures"),
  ];
}

export function measuresView({ tables }: Measures): Node[] {
  return tables.flatMap(({ title, columns, rows }) => [
    html("h2", {}, [title]),
    table(columns, rows, "figures"),
  ]);
}
