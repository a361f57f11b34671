// One webview beside the editor, kept in step with its model.
import { posix } from "node:path";
import * as vscode from "vscode";
import type { Location } from "vscode-languageclient";
import { toRange } from "./convert.ts";
import type { Content, FromPage, Move, ToPage } from "./messages.ts";
import { pageHtml } from "./page.ts";
import type { Graph, Measures, Run, Show, Sweep } from "./protocol.ts";
import { isContentModified, messageOf, type Server } from "./server.ts";
import { Trail } from "./trail.ts";

const TITLES = {
  sweep: "Sweep",
  stepper: "Stepper",
  graph: "State graph",
  measures: "Measures",
  sensitivity: "Sensitivity",
};
const TYPING_PAUSE_MS = 200;

interface Placement {
  assets: string;
  column: vscode.ViewColumn;
  closed: () => void;
}

export class Panel implements vscode.Disposable {
  readonly uri: string;
  private readonly server: Server;
  private readonly subject: Show;
  private readonly frame: vscode.WebviewPanel;
  private trail = new Trail();
  private latest: ToPage = { kind: "stale", message: "Checking…" };
  /** The last answer, which stays on the page while it is out of date. */
  private content: Content | undefined;
  private pending: vscode.CancellationTokenSource | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(server: Server, subject: Show, { assets, column, closed }: Placement) {
    this.server = server;
    this.subject = subject;
    this.uri = subject.uri;
    const about = subject.view === "sweep" ? subject.name : posix.basename(vscode.Uri.parse(this.uri).path);
    this.frame = vscode.window.createWebviewPanel(
      `stoklaim.${subject.view}`,
      `${TITLES[subject.view]}: ${about ?? ""}`,
      { viewColumn: column, preserveFocus: true },
      { enableScripts: true, enableFindWidget: true, localResourceRoots: [] },
    );
    this.frame.webview.html = pageHtml(assets);
    this.frame.webview.onDidReceiveMessage((message: FromPage) => {
      this.receive(message).catch((error: unknown) => vscode.window.showErrorMessage(messageOf(error)));
    });
    this.frame.onDidChangeViewState(() => this.catchUp());
    this.frame.onDidDispose(() => {
      this.abandon();
      closed();
    });
  }

  get column(): vscode.ViewColumn | undefined {
    return this.frame.viewColumn;
  }

  show({ choices, note }: Show): void {
    this.trail = new Trail(choices ?? [], note ?? undefined);
    if (!this.frame.visible) this.frame.reveal(undefined, true);
    void this.load();
  }

  invalidate(): void {
    this.abandon();
    this.trail.dropNote();
    this.post({ kind: "stale", message: "Stale: the model has changed. Checking again…" });
    this.timer = setTimeout(() => this.catchUp(), TYPING_PAUSE_MS);
  }

  /** Renews the stepper's links after an edit that only moved text. An answer still to come has the new places. */
  relocate(): void {
    if (this.subject.view === "stepper" && this.latest.kind === "content" && !this.pending) void this.load();
  }

  dispose(): void {
    this.frame.dispose();
  }

  /** A hidden panel costs no checks: it waits until it is looked at. */
  private catchUp(): void {
    if (this.frame.visible && this.latest.kind === "stale" && !this.pending) void this.load();
  }

  private abandon(): void {
    clearTimeout(this.timer);
    this.pending?.cancel();
    this.pending = undefined;
  }

  /** Fills the page. A stepper makes the user's move, or without one follows its trail again. */
  private async load(move?: Move): Promise<void> {
    this.abandon();
    this.pending = new vscode.CancellationTokenSource();
    const { token } = this.pending;
    try {
      const content = await this.fetch(move, token);
      this.pending = undefined;
      this.content = content;
      this.post({ kind: "content", content });
    } catch (error) {
      if (token.isCancellationRequested) return;
      this.pending = undefined;
      if (isContentModified(error)) this.invalidate();
      else this.post({ kind: "failed", message: messageOf(error) });
    }
  }

  private async fetch(move: Move | undefined, token: vscode.CancellationToken): Promise<Content> {
    const { view, uri, name } = this.subject;
    const ask = async <Result>(method: string, params = {}) => {
      const result = await this.server.request<Result>(`stoklaim/${method}`, { uri, ...params }, token);
      if (token.isCancellationRequested) throw new vscode.CancellationError();
      return result;
    };
    switch (view) {
      case "sweep":
        return { view, sweep: await ask<Sweep>("sweep", { name }) };
      case "measures":
        return { view, measures: await ask<Measures>("measures") };
      case "sensitivity":
        return { view, measures: await ask<Measures>("sensitivity", { name }) };
      case "graph":
        return { view, graph: await ask<Graph>("graph") };
      case "stepper":
        if (move) return { view, walk: this.trail.follow(await ask<Run>("step", move)) };
        return { view, walk: await this.trail.replay((choices) => ask<Run>("step", { choices })) };
    }
  }

  /** VS Code throws a hidden page away, and loads it afresh when it is shown. */
  private restorePage(): void {
    const { content, latest } = this;
    if (content && latest.kind !== "content") this.post({ kind: "content", content });
    this.post(latest);
  }

  private post(message: ToPage): void {
    this.latest = message;
    void this.frame.webview.postMessage(message);
  }

  private async receive(message: FromPage): Promise<void> {
    const { latest } = this;
    const sweep =
      latest.kind === "content" && latest.content.view === "sweep" ? latest.content.sweep : undefined;
    if (message.kind === "ready") this.restorePage();
    else if (message.kind === "step") await this.load({ choices: message.choices, random: message.random });
    else if (message.kind === "source") await reveal(message.location);
    else if (!sweep) return;
    else if (message.kind === "saveSvg") await this.save(sweep.svg, "svg");
    else if (message.kind === "saveCsv") await this.save(sweep.csv, "csv");
    else {
      await vscode.env.clipboard.writeText(sweep.csv);
      vscode.window.setStatusBarMessage("Copied the table as CSV", 3000);
    }
  }

  private async save(text: string, extension: string): Promise<void> {
    const model = vscode.Uri.parse(this.uri);
    const beside = vscode.Uri.joinPath(model, "..", `${this.subject.name ?? "sweep"}.${extension}`);
    const target = await vscode.window.showSaveDialog({
      defaultUri: model.scheme === "untitled" ? undefined : beside,
      filters: { [extension.toUpperCase()]: [extension] },
    });
    if (target) await vscode.workspace.fs.writeFile(target, Buffer.from(text));
  }
}

async function reveal({ uri, range }: Location): Promise<void> {
  const target = vscode.Uri.parse(uri);
  const editors = vscode.window.visibleTextEditors;
  const editor = editors.find(({ document }) => document.uri.toString() === target.toString()) ?? editors[0];
  await vscode.window.showTextDocument(target, {
    viewColumn: editor?.viewColumn ?? vscode.ViewColumn.One,
    selection: toRange(range),
  });
}
