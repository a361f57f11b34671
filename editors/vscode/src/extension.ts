import * as vscode from "vscode";
import { registerCommands } from "./commands.ts";
import { Panels } from "./panels.ts";
import { Server } from "./server.ts";
import { createStatusItem, showStatus } from "./status.ts";

let running: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const statusItem = createStatusItem();
  const server = new Server(context.asAbsolutePath("bin"), {
    started: () => panels.invalidate(),
    stopped: () => {
      statusItem.hide();
      panels.invalidate();
    },
    status: (status) => showStatus(statusItem, status),
    show: (show) => panels.show(show),
    changed: (uri) => panels.invalidate(uri),
    moved: (uri) => panels.relocate(uri),
  });
  const panels: Panels = new Panels(server, context.asAbsolutePath("dist"));
  context.subscriptions.push(
    statusItem,
    panels,
    ...registerCommands(server),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("stoklaim.server.path")) void server.restart();
      else if (change.affectsConfiguration("stoklaim")) void server.settingsChanged();
    }),
    // The server follows only open documents, so a panel cannot vouch for a closed one.
    vscode.workspace.onDidCloseTextDocument(({ uri }) => panels.invalidate(uri.toString())),
    vscode.workspace.onDidOpenTextDocument(({ uri }) => panels.invalidate(uri.toString())),
  );
  running = server;
  await server.restart();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
