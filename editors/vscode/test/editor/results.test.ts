import assert from "node:assert/strict";
import { withWorkbench } from "./scenario.ts";
import { eventually, styleOf } from "./workbench.ts";

const { code, scenario } = withWorkbench();
const errors = () => code.page.locator(".squiggly-error");

scenario("an answer is bold, stands once on its line, and has its details in a hover", async () => {
  await code.open("lamp.sk");
  const answer = await code.answer(/fails_soon/, /^= 0\.632121$/);
  assert.equal((await styleOf(answer)).fontWeight, "700");
  await code.line(/busy\(wear.*=.1\)/).waitFor();
  assert.doesNotMatch(await code.line(/fails_soon/).innerText(), /0\.632121/);
  await eventually(async () => {
    await code.line(/wear/).hover();
    await answer.hover();
    await code.page.locator(".monaco-hover:visible", { hasText: "2 states" }).waitFor({ timeout: 8000 });
  });
  assert.equal(await code.page.locator(".monaco-hover:visible").getByText("Bounds").count(), 1);
});

scenario("a half-typed formula leaves the other results", async () => {
  await code.open("lamp.sk");
  await code.answer(/darkness/, /0\.25$/);
  await code.replace("lamp.sk", "// The end.", "formula half = 1 +");
  await errors().first().waitFor({ state: "attached" });
  // A new number shows that the results were made after the mistake.
  await code.replace("lamp.sk", "horizon = 1", "horizon = 2");
  await code.answer(/fails_soon/, /0\.864665 · ↑ 37%$/);
  await code.answer(/mostly_on/, /^✓ 0\.75 ≥ 0\.7$/);
  await code.answer(/darkness/, /^= 0\.25$/);
  await code.lens("stale").waitFor({ state: "detached" });
  await code.gutterMarks("passed").waitFor();
});

scenario("a result that depends on a mistake is stale until it is mended", async () => {
  await code.open("lamp.sk");
  await code.gutterMarks("passed").waitFor();
  await code.answer(/darkness/, /0\.25$/);
  await code.replace("lamp.sk", "wear = 1", "wear = Q");
  const answer = await code.answer(/mostly_on/, /^stale, was ✓ 0\.75 ≥ 0\.7$/);
  const { fontStyle, fontWeight } = await styleOf(answer);
  assert.deepEqual([fontStyle, fontWeight], ["italic", "400"]);
  await code.lens("stale, was ✓ 0.75 ≥ 0.7").waitFor();
  await code.gutterMarks("skipped").waitFor();
  await code.screenshot("stale");
  await code.replace("lamp.sk", "wear = 1", "wear = 1");
  await code.answer(/mostly_on/, /^✓ 0\.75 ≥ 0\.7$/);
  await code.gutterMarks("passed").waitFor();
});

scenario("a failed assert is red, and its quick fix shows why", async () => {
  await code.open("courier.sk");
  const answer = await code.answer(/never_lost/, /^✗ 0\.25/);
  const [red = 0, green = 0, blue = 0] = ((await styleOf(answer)).backgroundColor.match(/\d+/g) ?? []).map(
    Number,
  );
  assert.ok(red > 2 * Math.max(green, blue));
  await errors().waitFor({ state: "attached" });
  await code.select("courier.sk", "never_lost");
  await code.hoverShows("failed-assert");
  await eventually(async () => {
    await code.command("Quick Fix...");
    await code.page
      .locator(".action-widget")
      .getByText("Show why never_lost fails")
      .waitFor({ timeout: 8000 });
  });
  await code.page.keyboard.press("Enter");
  await code.panel.getByRole("heading", { name: "State after 2 steps" }).waitFor();
});

// Last, because it takes the side bar from the files.
scenario("asserts are tests that follow the edits, with the witness a click away", async () => {
  await code.open("virus.sk");
  await eventually(async () => assert.equal(await code.gutterMarks("passed").count(), 3));
  await code.replace("virus.sk", "firewall = 10", "firewall = 1");
  await code.gutterMarks("failed").waitFor();
  await eventually(async () => assert.equal(await code.gutterMarks("passed").count(), 2));
  assert.equal(await code.page.locator(".part.panel:visible, .zone-widget").count(), 0);

  await code.command("Testing: Focus on Test Explorer View");
  const tests = code.page.locator(".test-explorer");
  // The editor has lost the focus, which must not keep the old answer in the lens.
  await code.lens("✗ 0.207647").waitFor();
  const row = (name: string) => tests.locator(".monaco-list-row", { hasText: name });
  await row("virus.sk").click();
  await code.page.keyboard.press("ArrowRight");
  await row("never_two").locator(".codicon-testing-passed-icon").waitFor();
  const failed = row("contained");
  await failed.locator(".codicon-testing-failed-icon").waitFor();
  await failed.getByText("✗ 0.207647").waitFor();
  await failed.hover();
  await failed.getByRole("button", { name: "Show Why It Fails" }).click();
  await code.panel.locator(".note").waitFor();
  await code.screenshots("asserts");
});
