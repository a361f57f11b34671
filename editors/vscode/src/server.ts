// Starts, restarts and talks to the language server.
import { createInterface } from "node:readline";
import * as vscode from "vscode";
import {
  CodeLensRequest,
  LanguageClient,
  LSPErrorCodes,
  ResponseError,
  State,
  type StaticFeature,
} from "vscode-languageclient/node";
import { locateServer } from "./locate.ts";
import { resultOf, VIEWS, type Results, type Show, type Status } from "./protocol.ts";

export const LANGUAGES = ["stoklaim", "pepa"];

export interface Listener {
  started(): void;
  stopped(): void;
  status(status: Status): void;
  results(results: Results): void;
  show(show: Show): void;
  changed(uri: string): void;
  moved(uri: string): void;
}

/** Longer than VS Code waits before it asks for lenses. */
const LENS_REMINDER_MS = 1500;

const announceExtensions: StaticFeature = {
  fillClientCapabilities(capabilities) {
    capabilities.experimental = { stoklaim: { views: VIEWS, results: true } };
  },
  initialize: () => undefined,
  getState: () => ({ kind: "static" }),
  clear: () => undefined,
};

export class Server {
  private client: LanguageClient | undefined;
  private lensReminder: NodeJS.Timeout | undefined;
  private lastRestart = Promise.resolve();
  private readonly log = vscode.window.createOutputChannel("StoKlaim", { log: true });
  private readonly bundle: string;
  private readonly listener: Listener;

  constructor(bundle: string, listener: Listener) {
    this.bundle = bundle;
    this.listener = listener;
  }

  /** Restarts take turns, so that two servers never run at once. */
  restart(): Promise<void> {
    this.lastRestart = this.lastRestart
      .then(() => this.stop())
      .then(() => this.start())
      .catch((error: unknown) => void this.reportFailure(error));
    return this.lastRestart;
  }

  async stop(): Promise<void> {
    clearTimeout(this.lensReminder);
    const client = this.client;
    this.client = undefined;
    // A server that does not answer is killed by the client, so there is nothing left to do.
    await client?.dispose().catch((error: unknown) => this.log.warn(messageOf(error)));
  }

  async request<Result>(method: string, params: object, token?: vscode.CancellationToken): Promise<Result> {
    await this.lastRestart;
    if (!this.client?.isRunning()) {
      throw new Error('The stoklaim-lsp server is not running. Run "StoKlaim: Restart the Server".');
    }
    return token ? this.client.sendRequest(method, params, token) : this.client.sendRequest(method, params);
  }

  /** The server answers by asking for its settings. */
  async settingsChanged(): Promise<void> {
    await this.lastRestart;
    if (this.client?.isRunning()) {
      await this.client.sendNotification("workspace/didChangeConfiguration", { settings: null });
    }
  }

  private async start(): Promise<void> {
    const command = locateServer({
      // VS Code hides an untrusted workspace's value: see `restrictedConfigurations` in the manifest.
      setting: vscode.workspace.getConfiguration("stoklaim").get("server.path", ""),
      bundle: this.bundle,
      searchPath: process.env.PATH ?? "",
    });
    this.log.info(`Starting ${command}`);
    const client = new LanguageClient(
      "stoklaim",
      "StoKlaim",
      { command, args: ["--stdio"] },
      {
        documentSelector: LANGUAGES.flatMap((language) =>
          ["file", "untitled"].map((scheme) => ({ language, scheme })),
        ),
        initializationOptions: () => vscode.workspace.getConfiguration().get<object>("stoklaim"),
        middleware: {
          // The extension draws the results itself.
          provideInlayHints: async (document, range, token, next) =>
            (await next(document, range, token))?.filter((hint) => resultOf(hint) === undefined),
        },
        outputChannel: this.log,
        stdioOptions: { stdout: relay, stderr: relay },
      },
    );
    client.registerFeature(announceExtensions);
    client.onNotification("stoklaim/status", (status: Status) => this.listener.status(status));
    client.onNotification("stoklaim/results", (results: Results) => {
      this.listener.results(results);
      this.remindOfLenses(client);
    });
    client.onNotification("stoklaim/show", (show: Show) => this.listener.show(show));
    client.onNotification("stoklaim/changed", ({ uri }: { uri: string }) => this.listener.changed(uri));
    client.onNotification("stoklaim/moved", ({ uri }: { uri: string }) => this.listener.moved(uri));
    client.onDidChangeState(({ newState }) => {
      if (newState === State.Running) this.listener.started();
      if (newState === State.Stopped) this.listener.stopped();
    });
    this.client = client;
    await client.start();
  }

  /**
   * VS Code forgets a refresh of the lenses if the editor loses the focus just then. An old ✓ would stay until the
   * focus came back, so the refresh is repeated once the results have settled.
   */
  private remindOfLenses(client: LanguageClient): void {
    clearTimeout(this.lensReminder);
    this.lensReminder = setTimeout(() => {
      const lenses = client.getFeature(CodeLensRequest.method);
      for (const { document } of vscode.window.visibleTextEditors) {
        lenses.getProvider(document)?.onDidChangeCodeLensEmitter.fire();
      }
    }, LENS_REMINDER_MS);
  }

  private async reportFailure(error: unknown): Promise<void> {
    const [settings, retry] = ["Open Settings", "Try Again"];
    this.log.error(messageOf(error));
    const choice = await vscode.window.showErrorMessage(messageOf(error), settings, retry);
    if (choice === settings)
      await vscode.commands.executeCommand("workbench.action.openSettings", "stoklaim.server.path");
    if (choice === retry) await this.restart();
  }
}

/** The client would mark all of standard error as errors, but most of it is the `stoklaim.log` trace. */
function relay(input: NodeJS.ReadableStream, channel: vscode.LogOutputChannel): void {
  createInterface({ input }).on("line", (line) => {
    const traced = /^\s*[\d.]+s\s+(?:INFO|DEBUG|TRACE) (.*)/.exec(line)?.[1];
    if (traced === undefined) channel.error(line);
    else channel.info(traced);
  });
}

export function isContentModified(error: unknown): boolean {
  return error instanceof ResponseError && error.code === LSPErrorCodes.ContentModified;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
