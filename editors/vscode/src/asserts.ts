// The asserts of the open files, as tests in the Testing view and marks in the gutter.
//
// VS Code sets a test's state only through a run. So a verdict that comes by itself is reported in a short run of its
// own, which opens no view.
import { posix } from "node:path";
import * as vscode from "vscode";
import { normalUri, toRange } from "./convert.ts";
import type { Result, Results } from "./protocol.ts";
import { isContentModified, messageOf, type Server } from "./server.ts";

interface Assert {
  item: vscode.TestItem;
  uri: string;
  result: Result;
  /** The answer that the item's mark stands for: null for none, and undefined if the mark is not known. */
  reported: string | null | undefined;
  /** Whether a run of the user's is about to report it. */
  isAsked: boolean;
}

function currentAnswer({ stale, text }: Result): string | null {
  return stale ? null : text;
}

function report(run: vscode.TestRun, assert: Assert): void {
  const { item, result } = assert;
  assert.reported = currentAnswer(result);
  run.appendOutput(`${result.name}: ${result.text ?? "not checked"}\r\n`);
  if (assert.reported === null || result.verdict === null) run.skipped(item);
  else if (result.verdict) run.passed(item);
  // A message would be drawn over the answer at the end of the line.
  else run.failed(item, []);
}

export class Asserts implements vscode.Disposable {
  private readonly controller = vscode.tests.createTestController("stoklaim", "StoKlaim asserts");
  /** By file and name. */
  private readonly files = new Map<string, Map<string, Assert>>();
  private readonly server: Server;
  private readonly command: vscode.Disposable;

  constructor(server: Server) {
    this.server = server;
    const run = (request: vscode.TestRunRequest, token: vscode.CancellationToken) => this.run(request, token);
    this.controller.createRunProfile("Check", vscode.TestRunProfileKind.Run, run, true);
    this.command = vscode.commands.registerCommand("stoklaim.witnessOfTest", (item?: vscode.TestItem) =>
      this.showWitness(item),
    );
  }

  update({ uri, results }: Results): void {
    const asserts = results.filter(({ kind }) => kind === "assert");
    if (asserts.length === 0) this.remove(normalUri(uri));
    else this.list(normalUri(uri), asserts);
    this.reportNews();
  }

  clear(): void {
    for (const uri of this.files.keys()) this.remove(uri);
  }

  dispose(): void {
    this.command.dispose();
    this.controller.dispose();
  }

  private all(): Assert[] {
    return [...this.files.values()].flatMap((asserts) => [...asserts.values()]);
  }

  private remove(uri: string): void {
    this.controller.items.delete(uri);
    this.files.delete(uri);
  }

  private list(uri: string, results: Result[]): void {
    const location = vscode.Uri.parse(uri);
    const file =
      this.controller.items.get(uri) ??
      this.controller.createTestItem(uri, posix.basename(location.path), location);
    this.controller.items.add(file);
    const asserts = new Map<string, Assert>();
    for (const result of results) {
      const { name } = result;
      if (asserts.has(name)) continue;
      const assert = this.files.get(uri)?.get(name) ?? {
        // A menu's `when` clause sees only this identifier, so it must tell the files apart.
        item: this.controller.createTestItem(`${uri}#${name}`, name, location),
        uri,
        result,
        // VS Code remembers the mark of a test that was here before.
        reported: undefined,
        isAsked: false,
      };
      assert.result = result;
      assert.item.range = toRange(result.range);
      assert.item.description = result.text ?? result.obstacle ?? "";
      asserts.set(name, assert);
    }
    file.children.replace([...asserts.values()].map(({ item }) => item));
    this.files.set(uri, asserts);
  }

  /** Brings the marks up to date, but for those that a run of the user's will set. */
  private reportNews(): void {
    this.offerWitnesses();
    const news = this.all().filter(
      ({ isAsked, reported, result }) => !isAsked && reported !== currentAnswer(result),
    );
    if (news.length === 0) return;
    const items = news.map(({ item }) => item);
    const continuous = true;
    const preserveFocus = true;
    const request = new vscode.TestRunRequest(items, undefined, undefined, continuous, preserveFocus);
    const run = this.controller.createTestRun(request, "Automatic check", false);
    for (const assert of news) report(run, assert);
    run.end();
  }

  /** Lists the tests whose menus have "Show Why It Fails". */
  private offerWitnesses(): void {
    const failed = this.all().filter(({ result }) => !result.stale && result.verdict === false);
    const ids = failed.map(({ item }) => item.id);
    void vscode.commands.executeCommand("setContext", "stoklaim.failedAsserts", ids);
  }

  private async showWitness(item?: vscode.TestItem): Promise<void> {
    if (!item?.uri) return;
    const target = { uri: item.uri.toString(), name: item.label };
    await this.server.request("workspace/executeCommand", {
      command: "stoklaim.witness",
      arguments: [target],
    });
  }

  private async run(request: vscode.TestRunRequest, token: vscode.CancellationToken): Promise<void> {
    const isAmong = (items: readonly vscode.TestItem[], { item }: Assert) =>
      items.some((other) => other === item || other === item.parent);
    const chosen = this.all()
      .filter((assert) => !request.include || isAmong(request.include, assert))
      .filter((assert) => !isAmong(request.exclude ?? [], assert));
    const run = this.controller.createTestRun(request, undefined, false);
    await Promise.all(chosen.map((assert) => this.check(assert, run, token)));
    run.end();
    this.reportNews();
  }

  private async check(assert: Assert, run: vscode.TestRun, token: vscode.CancellationToken): Promise<void> {
    const { item, uri } = assert;
    assert.isAsked = true;
    run.started(item);
    try {
      assert.result = await this.server.request<Result>("stoklaim/check", { uri, name: item.label }, token);
      report(run, assert);
    } catch (error) {
      assert.reported = null;
      if (token.isCancellationRequested || isContentModified(error)) run.skipped(item);
      else run.errored(item, new vscode.TestMessage(messageOf(error)));
    } finally {
      assert.isAsked = false;
    }
  }
}
