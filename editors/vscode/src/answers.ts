// Draws each formula's answer after it. An inlay hint cannot be bold or coloured, so this takes its place.
// The hint's details are in the server's hover for the same position.
import * as vscode from "vscode";
import { normalUri, toRange } from "./convert.ts";
import type { Result, Results } from "./protocol.ts";
import { LANGUAGES } from "./server.ts";

type Look = "value" | "passed" | "failed" | "stale";

function lookOf({ kind, stale, verdict }: Result): Look {
  if (stale) return "stale";
  if (kind !== "assert" || verdict === null) return "value";
  return verdict ? "passed" : "failed";
}

/** The colours are declared in the manifest. The text says the same without them: ✓, ✗ or "stale". */
function createStyle(look: Look): vscode.TextEditorDecorationType {
  const color = new vscode.ThemeColor(`stoklaim.${look}Foreground`);
  const emphasis =
    look === "stale"
      ? { fontStyle: "italic" }
      : { fontWeight: "bold", backgroundColor: new vscode.ThemeColor(`stoklaim.${look}Background`) };
  return vscode.window.createTextEditorDecorationType({
    after: { color, margin: "0 0 0 1ch", ...emphasis },
    rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
  });
}

function areShown(document: vscode.TextDocument): boolean {
  const hints = vscode.workspace.getConfiguration("editor", document).get<string>("inlayHints.enabled");
  const show = vscode.workspace.getConfiguration("stoklaim").get<string>("show");
  return show !== "lens" && hints !== "off";
}

function decoration({ range, text }: Result): vscode.DecorationOptions {
  const { end } = toRange(range);
  // The spaces pad the background, and are of a kind that does not collapse.
  const contentText = `\u00a0${text ?? ""}\u00a0`;
  return { range: new vscode.Range(end, end), renderOptions: { after: { contentText } } };
}

export class Answers implements vscode.Disposable {
  private readonly files = new Map<string, Results>();
  private readonly styles = new Map(
    (["value", "passed", "failed", "stale"] as const).map((look) => [look, createStyle(look)]),
  );
  private readonly subscriptions: vscode.Disposable[];

  constructor() {
    this.subscriptions = [
      ...this.styles.values(),
      vscode.window.onDidChangeVisibleTextEditors(() => this.drawAll()),
      vscode.workspace.onDidChangeConfiguration(() => this.drawAll()),
    ];
  }

  update(file: Results): void {
    if (file.results.length === 0) this.files.delete(normalUri(file.uri));
    else this.files.set(normalUri(file.uri), file);
    this.drawAll();
  }

  clear(): void {
    this.files.clear();
    this.drawAll();
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
  }

  private drawAll(): void {
    for (const editor of vscode.window.visibleTextEditors) {
      if (LANGUAGES.includes(editor.document.languageId)) this.draw(editor);
    }
  }

  private draw(editor: vscode.TextEditor): void {
    const { document } = editor;
    const file = this.files.get(document.uri.toString());
    // What is drawn moves with the edits, so it is better placed than results for an older text.
    if (file && file.version !== document.version) return;
    const shown = areShown(document) ? (file?.results ?? []).filter(({ text }) => text !== null) : [];
    for (const [look, style] of this.styles) {
      editor.setDecorations(style, shown.filter((result) => lookOf(result) === look).map(decoration));
    }
  }
}
