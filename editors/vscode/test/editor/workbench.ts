// A real VS Code workbench (code-server) with the packaged extension, in headless Chromium.
import assert from "node:assert/strict";
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium, type Browser, type FrameLocator, type Locator, type Page } from "playwright-core";

/** Generous, because only a failing test waits this long. */
const PATIENCE_MS = Number(process.env.PATIENCE_MS ?? 120_000);
const ATTEMPT_MS = 8000;

const QUIET = {
  "chat.disableAIFeatures": true,
  "editor.scrollBeyondLastLine": false,
  "workbench.layoutControl.enabled": false,
  "editor.minimap.enabled": false,
  "editor.stickyScroll.enabled": false,
  "breadcrumbs.enabled": false,
  "extensions.autoCheckUpdates": false,
  "extensions.ignoreRecommendations": true,
  "files.autoSave": "off",
  "git.enabled": false,
  "security.workspace.trust.startupPrompt": "never",
  "telemetry.telemetryLevel": "off",
  "testing.saveBeforeTest": false,
  "window.commandCenter": false,
  "workbench.enableExperiments": false,
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.startupEditor": "none",
  // A slow machine must not run out of the automatic checks' time.
  "stoklaim.budget.seconds": 100,
};

function variable(name: string): string {
  const value = process.env[name];
  if (value === undefined) throw new Error(`${name} is not set: run editors/test vscode`);
  return value;
}

/** Repeats an attempt until it succeeds. The workbench drops input that comes while it is busy. */
export async function eventually<Result>(attempt: () => Promise<Result> | Result): Promise<Result> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(200);
    }
  }
}

/** An answer is drawn by a style sheet, and so is not among the page's text. */
export function styleOf(answer: Locator) {
  const read = (element: Element) => {
    const { content, fontWeight, fontStyle, backgroundColor } = getComputedStyle(element, "::after");
    return { text: content.slice(1, -1).trim(), fontWeight, fontStyle, backgroundColor };
  };
  return answer.evaluate(read, undefined, { timeout: ATTEMPT_MS });
}

function saveSettings(folder: string, content: object): void {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "settings.json"), JSON.stringify(content));
}

interface Options {
  settings?: object;
  /** The workspace's own settings. With these, it is opened untrusted. */
  untrustedSettings?: object;
}

export class Workbench {
  page!: Page;
  private readonly home = mkdtempSync(join(variable("SCRATCH"), "w"));
  readonly folder = join(this.home, "models");
  private browser: Browser | undefined;
  private codeServer: ChildProcess | undefined;

  async start({ settings, untrustedSettings }: Options = {}): Promise<void> {
    cpSync(variable("MODELS"), this.folder, { recursive: true });
    saveSettings(join(this.home, "User"), QUIET);
    saveSettings(join(this.home, "Machine"), settings ?? {});
    if (untrustedSettings) saveSettings(join(this.folder, ".vscode"), untrustedSettings);

    const env = {
      ...process.env,
      XDG_CONFIG_HOME: this.home,
      XDG_DATA_HOME: this.home,
      EXTENSIONS_GALLERY: "{}",
    };
    const command = [
      variable("CODE_SERVER"),
      "--user-data-dir",
      this.home,
      "--disable-telemetry",
      "--disable-update-check",
    ];
    execFileSync(process.execPath, [...command, "--install-extension", "stoklaim.vsix"], { env });
    command.push("--bind-addr", "127.0.0.1:0", "--auth", "none", "--disable-proxy");
    if (!untrustedSettings) command.push("--disable-workspace-trust");
    this.codeServer = spawn(process.execPath, command, {
      env,
      detached: true,
      stdio: ["ignore", "pipe", "ignore"],
    });
    let log = "";
    this.codeServer.stdout?.on("data", (text: Buffer) => (log += text.toString()));
    const address = await eventually(() => {
      const found = /http:\/\/127\.0\.0\.1:\d+/.exec(log);
      if (!found) throw new Error(`code-server did not start: ${log}`);
      return found[0];
    });

    this.browser = await chromium.launch({
      executablePath: variable("CHROMIUM"),
      args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    });
    this.page = await this.browser.newPage({
      viewport: { width: 1500, height: 1150 },
      locale: "en-US",
      permissions: ["clipboard-read", "clipboard-write"],
    });
    this.page.setDefaultTimeout(PATIENCE_MS);
    await this.page.goto(`${address}/?folder=${encodeURIComponent(this.folder)}`);
    await this.page.getByRole("treeitem", { name: "first.sk" }).waitFor();
  }

  async stop(): Promise<void> {
    await this.browser?.close();
    // The whole group: the extension host and the language server are among its children.
    if (this.codeServer?.pid !== undefined) process.kill(-this.codeServer.pid, "SIGKILL");
    const logs = join(this.home, "logs");
    mkdirSync(logs, { recursive: true });
    cpSync(logs, join(variable("OUTPUT"), "logs"), { recursive: true });
  }

  /** Chooses an entry in one of the pickers that a key opens. */
  private async pick(text: string, entry: string): Promise<void> {
    await eventually(async () => {
      const input = this.page.locator(".quick-input-box input");
      // Keys do not always leave a webview.
      await this.page.locator(".statusbar").focus();
      await this.page.keyboard.press("F1");
      await input.fill(text, { timeout: ATTEMPT_MS });
      await this.page
        .locator(".quick-input-list .label-name")
        .getByText(entry, { exact: true })
        .first()
        .click({ timeout: ATTEMPT_MS });
    });
  }

  async command(title: string): Promise<void> {
    await this.pick(`>${title}`, title);
  }

  /** Throws away all edits. */
  async closeAll(): Promise<void> {
    await eventually(async () => {
      for (let open = await this.page.locator(".tab").count(); open > 0; open--) {
        await this.page.locator(".tab").first().click({ timeout: ATTEMPT_MS });
        await this.command("View: Revert and Close Editor");
        await this.page
          .locator(".tab")
          .nth(open - 1)
          .waitFor({ state: "detached", timeout: ATTEMPT_MS });
      }
    });
  }

  /** Leaves this file as the only open one, as it is on disk. */
  async open(file: string): Promise<void> {
    await this.closeAll();
    await eventually(async () => {
      await this.page.getByRole("treeitem", { name: file }).dblclick();
      await this.page
        .locator(`.monaco-editor[data-uri$="/${file}"] .view-line`)
        .first()
        .waitFor({ timeout: ATTEMPT_MS });
    });
  }

  /** Puts the cursor at the first `text` of the file, and selects `length` characters. */
  async select(file: string, text: string, length = 0): Promise<void> {
    const source = readFileSync(join(this.folder, file), "utf8");
    if (!source.includes(text)) throw new Error(`${file} has no ${text}`);
    const before = source.slice(0, source.indexOf(text)).split("\n");
    const [line, column] = [before.length, (before.at(-1) ?? "").length + 1];
    await eventually(async () => {
      await this.page.locator(".tab", { hasText: file }).first().click();
      await this.page.keyboard.press("Control+g");
      await this.page.locator(".quick-input-box input").fill(`:${line}:${column}`, { timeout: ATTEMPT_MS });
      await this.page
        .locator(".quick-input-list", { hasText: `line ${line}` })
        .waitFor({ timeout: ATTEMPT_MS });
      await this.page.keyboard.press("Enter");
      await this.statusBar(`Ln ${line}, Col ${column}`).waitFor({ timeout: ATTEMPT_MS });
      for (let count = 0; count < length; count++) await this.page.keyboard.press("Shift+ArrowRight");
      if (length > 0) await this.statusBar(`(${length} selected)`).waitFor({ timeout: ATTEMPT_MS });
    });
  }

  async replace(file: string, old: string, text: string): Promise<void> {
    await this.select(file, old, old.length);
    await this.page.keyboard.insertText(text);
    await this.page.keyboard.press("Escape");
  }

  lens(title: string | RegExp): Locator {
    return this.page.locator(".codelens-decoration a", { hasText: title }).first();
  }

  /** A lens is redrawn whenever a result arrives, so a click may be lost. */
  async clickLens(title: string | RegExp, effect: Locator): Promise<void> {
    await eventually(async () => {
      if (await effect.isVisible()) return;
      await this.lens(title).click({ timeout: ATTEMPT_MS });
      await effect.waitFor({ timeout: ATTEMPT_MS });
    });
  }

  /** A line of the editor, with its inlay hints. */
  line(text: RegExp): Locator {
    return this.page.locator(".view-line", { hasText: text }).first();
  }

  /** Waits until the line has an answer drawn after it that matches, and returns the answer's element. */
  async answer(line: RegExp, text: RegExp): Promise<Locator> {
    const answer = this.line(line).locator('[class*="TextEditorDecorationType"]').last();
    await eventually(async () => assert.match((await styleOf(answer)).text, text));
    return answer;
  }

  /** The icon of a test in the gutter. */
  gutterMarks(state: "passed" | "failed" | "skipped" | "error"): Locator {
    return this.page.locator(`.testing-run-glyph.codicon-testing-${state}-icon`);
  }

  tab(title: string): Locator {
    return this.page.locator(".tab", { hasText: title });
  }

  statusBar(text: string): Locator {
    return this.page.locator(".statusbar-item", { hasText: text }).first();
  }

  /** The text of the hover at the cursor. */
  async hoverShows(text: string): Promise<void> {
    await eventually(async () => {
      await this.command("Show or Focus Hover");
      await this.page
        .locator(".monaco-hover:visible", { hasText: text })
        .first()
        .waitFor({ timeout: ATTEMPT_MS });
    });
    await this.page.keyboard.press("Escape");
  }

  /** The page inside the one open panel. */
  get panel(): FrameLocator {
    return this.page.frameLocator("iframe.webview:visible").frameLocator("#active-frame");
  }

  async screenshot(name: string): Promise<void> {
    await this.page.locator(".statusbar").blur();
    await this.page.screenshot({ path: join(variable("OUTPUT"), `${name}.png`), animations: "disabled" });
  }

  /** Saves a screenshot in a dark and in a light theme. */
  async screenshots(name: string): Promise<void> {
    for (const theme of ["dark", "light"]) {
      const isDark = (await this.page.locator(".monaco-workbench.vs-dark").count()) > 0;
      if (isDark !== (theme === "dark")) await this.command("Preferences: Toggle between Light/Dark Themes");
      await this.panel.locator(`body.vscode-${theme}`).waitFor();
      await this.screenshot(`${name}-${theme}`);
    }
  }
}
