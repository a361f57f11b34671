// The views that are mostly tables: a sweep with its plot, the long-run measures, and the ranking of the rates.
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

export function measuresView({ tables, note }: Measures): Node[] {
  const figures = tables.flatMap(({ title, columns, rows }) => [
    html("h2", {}, [title]),
    table(columns, rows, "figures"),
  ]);
  return note ? [html("pre", { role: "note" }, [note]), ...figures] : figures;
}
