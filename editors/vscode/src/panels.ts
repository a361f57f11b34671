// Keeps one panel for each view of each file.
import * as vscode from "vscode";
import { normalUri } from "./convert.ts";
import { Panel } from "./panel.ts";
import type { Show } from "./protocol.ts";
import type { Server } from "./server.ts";

export class Panels implements vscode.Disposable {
  private readonly open = new Map<string, Panel>();
  private readonly server: Server;
  private readonly assets: string;

  constructor(server: Server, assets: string) {
    this.server = server;
    this.assets = assets;
  }

  show(show: Show): void {
    const key = JSON.stringify([show.view, show.uri, show.view === "stepper" ? null : (show.name ?? null)]);
    let panel = this.open.get(key);
    if (!panel) {
      // Panels share a column, so that the model is not squeezed by each new one.
      const column =
        [...this.open.values()].find((other) => other.column)?.column ?? vscode.ViewColumn.Beside;
      panel = new Panel(this.server, show, {
        assets: this.assets,
        column,
        closed: () => this.open.delete(key),
      });
      this.open.set(key, panel);
    }
    panel.show(show);
  }

  /** Marks the panels of one file, or of all, as stale, and fills them again. */
  invalidate(uri?: string): void {
    for (const panel of this.of(uri)) panel.invalidate();
  }

  relocate(uri: string): void {
    for (const panel of this.of(uri)) panel.relocate();
  }

  dispose(): void {
    for (const panel of this.open.values()) panel.dispose();
  }

  private of(uri?: string): Panel[] {
    const panels = [...this.open.values()];
    return uri === undefined ? panels : panels.filter((panel) => normalUri(panel.uri) === normalUri(uri));
  }
}
