import * as vscode from "vscode";
import { Answers } from "./answers.ts";
import { Asserts } from "./asserts.ts";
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
      answers.clear();
      asserts.clear();
      panels.invalidate();
    },
    status: (status) => showStatus(statusItem, status),
    results: (results) => {
      answers.update(results);
      asserts.update(results);
    },
    show: (show) => panels.show(show),
    changed: (uri) => panels.invalidate(uri),
    moved: (uri) => panels.relocate(uri),
  });
  const panels: Panels = new Panels(server, context.asAbsolutePath("dist"));
  const answers = new Answers();
  const asserts: Asserts = new Asserts(server);
  context.subscriptions.push(
    statusItem,
    panels,
    answers,
    asserts,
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
