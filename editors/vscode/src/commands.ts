// The palette's commands. Each hands the cursor's place to the command that a lens would run.
import * as vscode from "vscode";
import { LANGUAGES, type Server } from "./server.ts";

const AT_CURSOR = {
  "stoklaim.checkAtCursor": "stoklaim.check",
  "stoklaim.checkActiveFile": "stoklaim.checkFile",
  "stoklaim.estimateAtCursor": "stoklaim.estimate",
  "stoklaim.witnessAtCursor": "stoklaim.witness",
  "stoklaim.sensitivityAtCursor": "stoklaim.sensitivity",
  "stoklaim.openStepper": "stoklaim.step",
  "stoklaim.openGraph": "stoklaim.graph",
  "stoklaim.openMeasures": "stoklaim.measures",
};

export function registerCommands(server: Server): vscode.Disposable[] {
  const execute = (command: string, ...targets: object[]) =>
    server.request("workspace/executeCommand", { command, arguments: targets });
  return [
    ...Object.entries(AT_CURSOR).map(([id, command]) =>
      vscode.commands.registerCommand(id, () => execute(command, cursor())),
    ),
    vscode.commands.registerCommand("stoklaim.cancelChecks", () => execute("stoklaim.cancel")),
    vscode.commands.registerCommand("stoklaim.restartServer", () => server.restart()),
  ];
}

function cursor(): object {
  // A button in an editor's title can be clicked while a panel has the focus.
  const editor = [vscode.window.activeTextEditor, ...vscode.window.visibleTextEditors].find(
    (candidate) => candidate && LANGUAGES.includes(candidate.document.languageId),
  );
  if (!editor) throw new Error("Open a .sk or .pepa file first.");
  const { line, character } = editor.selection.active;
  return { uri: editor.document.uri.toString(), position: { line, character } };
}
