import assert from "node:assert/strict";
import { withWorkbench } from "./scenario.ts";
import { eventually } from "./workbench.ts";

const { code, scenario } = withWorkbench({ settings: { "stoklaim.run": "manual", "stoklaim.log": "debug" } });

scenario("the three headline mistakes have squiggles", async () => {
  await code.open("mistakes.sk");
  const squiggles = (kind: string) => code.page.locator(`.squiggly-${kind}`).count();
  await eventually(async () =>
    assert.deepEqual([await squiggles("error"), await squiggles("warning")], [2, 1]),
  );
  for (const [place, diagnostic] of [
    ["item)@self, give", "unbound-variable"],
    ["take).nil;\nprocess Loop", "duplicate-rate-name"],
    ["Loop + busy", "unguarded-recursion"],
  ] as const) {
    await code.select("mistakes.sk", place);
    await code.hoverShows(diagnostic);
  }
});

scenario("hover and go to definition", async () => {
  await code.open("first.sk");
  await code.select("first.sk", "send)");
  await code.hoverShows("0.25");
  await code.select("first.sk", "Client ||");
  await code.page.keyboard.press("F12");
  await code.statusBar("Ln 5, Col 9").waitFor();
});

scenario("a lens shows the probability, and an edit makes it stale", async () => {
  await code.open("courier.sk");
  await code.clickLens(/Check$/, code.lens("✗ 0.25"));
  await code.answer(/never_lost/, /^✗ 0\.25/);
  await code.replace("courier.sk", "deliver = 3", "deliver = 9");
  await code.lens("▶ Check · stale, was ✗ 0.25").waitFor();
  await code.answer(/never_lost/, /^stale, was ✗ 0\.25/);
  await code.select("courier.sk", "never_lost");
  await code.command("StoKlaim: Check the Formula at the Cursor");
  await code.lens("✗ 0.1").waitFor();
});

scenario("the whole file is checked, and a restart starts afresh", async () => {
  await code.open("virus.sk");
  await code.command("StoKlaim: Check the File");
  await code.lens(/^✓.0\.0100528.≤.0\.2$/).waitFor();
  await code.lens("28 states · 51 transitions").waitFor();
  await code.command("StoKlaim: Restart the Server");
  await code.lens("0.0100528").waitFor({ state: "detached" });
  await code.gutterMarks("passed").first().waitFor({ state: "detached" });
  await code.command("StoKlaim: Check the File");
  await code.lens("✓ 0.0100528").waitFor();
});

scenario("an assert is checked from its mark in the gutter", async () => {
  await code.open("lamp.sk");
  await eventually(async () => {
    await code.gutterMarks("skipped").click();
    await code.gutterMarks("passed").waitFor();
  });
  await code.answer(/mostly_on/, /^✓ 0\.75/);
  await code.replace("lamp.sk", "wear = 1", "wear = 2");
  await code.gutterMarks("skipped").waitFor();
  await code.command("Test: Run All Tests");
  await code.gutterMarks("failed").waitFor();
  await code.answer(/mostly_on/, /^✗ 0\.6/);
  await code.lens("✗ 0.6").waitFor();
  await code.replace("lamp.sk", "wear = 1", "wear = Q");
  await code.gutterMarks("skipped").waitFor();
  await code.command("Test: Run All Tests");
  await code.gutterMarks("error").waitFor();
  await code.page
    .locator(".monaco-editor")
    .getByText(/depends.on.`wear`/)
    .first()
    .waitFor();
  await code.replace("lamp.sk", "wear = 1", "wear = 1");
  await code.command("StoKlaim: Check the File");
  await code.gutterMarks("passed").waitFor();
  await code.command("View: Toggle Panel Visibility");
});

scenario("the status bar shows a running check, which can be cancelled", async () => {
  await code.open("endless.sk");
  await code.select("endless.sk", "forever");
  await code.command("StoKlaim: Check the Formula at the Cursor");
  const status = code.page.locator('.statusbar-item[id$="stoklaim.status"]');
  await status.getByText("forever").waitFor();
  await code.lens("Cancel").waitFor();
  await code.command("StoKlaim: Cancel All Checks");
  await status.waitFor({ state: "hidden" });
  await code.lens("Cancel").waitFor({ state: "detached" });
});

scenario("PEPA has navigation and diagnostics", async () => {
  await code.open("workshop.pepa");
  await code.statusBar("PEPA").waitFor();
  await code.select("workshop.pepa", "Ready;");
  await code.page.keyboard.press("F12");
  await code.statusBar("Ln 7, Col 1").waitFor();
  await code.replace("workshop.pepa", "Ready;", "Raedy;");
  await code.page.locator(".squiggly-error").waitFor({ state: "attached" });
});

scenario("the output channel shows the methods that were tried", async () => {
  await code.open("virus.sk");
  await code.select("virus.sk", "contained");
  await code.command("StoKlaim: Check the Formula at the Cursor");
  await code.lens("0.0100528").waitFor();
  await code.command("Output: Show Output Channels...");
  await code.page.locator(".quick-input-list .label-name").getByText("StoKlaim", { exact: true }).click();
  const lines = code.page.locator(".panel .view-line");
  await lines
    .filter({ hasText: /\[info\].*uniformisation.took/ })
    .first()
    .waitFor();
  await code.command("View: Toggle Panel Visibility");
});

scenario("a setting takes effect without a restart", async () => {
  const saveSettings = async (settings: object) => {
    await code.page.locator('.monaco-editor[data-uri$="settings.json"] .view-lines').click();
    await code.page.keyboard.press("Control+a");
    await code.page.keyboard.insertText(JSON.stringify(settings));
    await code.command("File: Save");
  };
  await code.open("first.sk");
  await code.lens(/Check$/).waitFor();
  await code.command("Preferences: Open Workspace Settings (JSON)");
  await saveSettings({ "stoklaim.run": "onType" });
  await code.lens("✓ 0.995341").waitFor();
  const answer = await code.answer(/responsive/, /^✓ 0\.995341/);
  await saveSettings({ "stoklaim.run": "onType", "stoklaim.show": "lens" });
  await answer.waitFor({ state: "detached" });
  await code.lens("✓ 0.995341").waitFor();
});
