import assert from "node:assert/strict";
import { withWorkbench } from "./scenario.ts";
import { eventually } from "./workbench.ts";

const { code, scenario } = withWorkbench();
const button = (name: string) => code.panel.getByRole("button", { name, exact: true });
const heading = (name: string) => code.panel.getByRole("heading", { name }).waitFor();
const row = (text: RegExp) => code.panel.getByRole("row", { name: text });
const opacity = () => code.panel.locator("main").evaluate((main) => Number(getComputedStyle(main).opacity));

async function isDimmedByMistake(): Promise<void> {
  await code.panel.getByRole("status").getByText(/error/).waitFor();
  assert.ok((await opacity()) < 1);
}

async function isCurrent(): Promise<void> {
  await code.panel.getByRole("status").waitFor({ state: "hidden" });
  await eventually(async () => assert.equal(await opacity(), 1));
}

scenario("the probability follows an edit, in every calculus", async () => {
  await code.open("virus.sk");
  await code.lens("✓ 0.0100528 ≤ 0.2").waitFor();
  await code.replace("virus.sk", "firewall = 10", "firewall = 6");
  await code.lens("✓ 0.0670924 ≤ 0.2").waitFor();
  await code.answer(/contained/, /^✓ 0\.0670924/);
  await code.answer(/by_10\b/, /0\.0670924 · ↑ ×6\.7$/);
  for (const [file, result] of [
    ["clients.sk", "1.77679"],
    ["race.sk", "0.166667"],
    ["workshop.sk", "1.4455"],
  ] as const) {
    await code.open(file);
    await code.lens(result).waitFor();
  }
});

scenario("a sweep opens a plot, which is redrawn after an edit", async () => {
  await code.open("virus.sk");
  await code.clickLens("Plot", code.tab("Sweep: spread"));
  await row(/^6 10 0\.0670924/).waitFor();
  const plot = code.panel.locator("img");
  const labels = async () => decodeURIComponent((await plot.getAttribute("src")) ?? "");
  assert.match(await labels(), /firewall = 6/);
  await eventually(async () =>
    assert.ok(await plot.evaluate((image: HTMLImageElement) => image.naturalWidth > 0)),
  );
  await code.screenshots("sweep");

  await eventually(async () => {
    await button("Copy CSV").click();
    assert.match(await code.page.evaluate(() => navigator.clipboard.readText()), /firewall,t,/);
  });
  await code.replace("virus.sk", "6, 10}", "7, 10}");
  await row(/^7 10 /).waitFor();
  assert.match(await labels(), /firewall = 7/);
  await code.replace("virus.sk", "const N", "const M");
  await isDimmedByMistake();
  assert.match(await labels(), /firewall = 7/);
  await code.screenshots("dimmed");
  await code.replace("virus.sk", "const N", "const N");
  await isCurrent();
});

scenario("the stepper takes, undoes and locates actions", async () => {
  await code.open("courier.sk");
  await code.clickLens("Step through", code.tab("Stepper"));
  await heading("Initial state");
  await button("depot: in(PARCEL)@depot").click();
  await row(/out\(PARCEL\)@home 3 0\.75/)
    .getByRole("button", { name: "line 7" })
    .click();
  await code.statusBar("Ln 7,").waitFor();
  await button("depot: out(PARCEL)@home").click();
  await code.panel.locator(".site", { hasText: "home" }).getByText("<PARCEL>").waitFor();
  await code.panel.getByText("the run ends here").waitFor();
  await button("Restart").click();
  await heading("Initial state");
  await button("Forward").click();
  await heading("State after 1 step");
  await button("Random step").click();
  await heading("State after 2 steps");
  await button("Back").click();
  await heading("State after 1 step");
  await code.replace("courier.sk", "deliver = 3", "deliver = 9");
  await row(/out\(PARCEL\)@home 9 0\.9/).waitFor();

  await code.open("virus.sk");
  await code.command("StoKlaim: Step Through the Model");
  await button("Random step").click();
  await heading("State after 1 step");
  await code.screenshots("stepper");
});

scenario("the stepper keeps its run through mistakes", async () => {
  await code.open("courier.sk");
  await code.clickLens("Step through", code.tab("Stepper"));
  await button("10 random steps").click();
  await heading("State after 2 steps");
  await button("Back").click();
  await heading("State after 1 step");
  await code.replace("courier.sk", "P<=0 [", "P<=0 (");
  await code.replace("courier.sk", "deliver = 3", "deliver = 9");
  await row(/out\(PARCEL\)@home 9 0\.9/).waitFor();
  await isCurrent();

  await code.replace("courier.sk", "pick = 2", "pick = Q");
  await isDimmedByMistake();
  await code.panel.getByText("State after 1 step").waitFor();
  await code.replace("courier.sk", "pick = 2", "pick = 2");
  await isCurrent();
  await button("Forward").click();
  await heading("State after 2 steps");
});

scenario("a witness opens in the stepper, and the model's text stays text", async () => {
  await code.open("courier.sk");
  await code.clickLens("Show why", code.tab("Stepper"));
  await heading("State after 2 steps");
  await code.panel.locator(".note", { hasText: "0.25" }).waitFor();
  await code.panel.locator(".site").getByText('<"<b>lost</b>">').waitFor();
  assert.equal(await code.panel.locator("b").count(), 0);
  const policy = await code.panel
    .locator('meta[http-equiv="Content-Security-Policy"]')
    .getAttribute("content");
  assert.match(policy ?? "", /^default-src 'none';/);
  await code.screenshots("witness");
});

scenario("the state graph draws each state and transition", async () => {
  await code.open("virus.sk");
  await code.clickLens("Graph", code.tab("State graph"));
  await heading("State 0");
  assert.equal(await code.panel.locator(".state").count(), 28);
  assert.equal(await code.panel.locator(".arrow").count(), 51);
  await button("State 3").click();
  await heading("State 3");
  await code.screenshots("graph");
  await code.replace("virus.sk", "const N", "const M");
  await isDimmedByMistake();
  assert.equal(await code.panel.locator(".state").count(), 28);

  // A page that was hidden is loaded afresh.
  await code.tab("State graph").click();
  await code.command("File: New Untitled Text File");
  await code.page.locator("iframe.webview:visible").waitFor({ state: "detached" });
  await code.tab("State graph").click();
  await isDimmedByMistake();
  assert.equal(await code.panel.locator(".state").count(), 28);
});

scenario("a PEPA system has a lens for its measures", async () => {
  await code.open("workshop.pepa");
  await code.clickLens("Throughput", code.tab("Measures"));
  await row(/^put 1\.4455/).waitFor();
  await row(/^Ready 0\.976304/).waitFor();
  await code.screenshots("measures");
  await code.replace("workshop.pepa", "think = 1.0", "think = ");
  await isDimmedByMistake();
  await code.panel.getByText("0.976304").first().waitFor();
});

scenario("a result's lens ranks the rates, in a panel and beside their declarations", async () => {
  await code.open("first.sk");
  await code.clickLens("Sensitivity", code.tab("Sensitivity"));
  await row(/^accept \+0\.0621%/).waitFor();
  await code.line(/rate.accept.*\+0\.0621%/).waitFor();
  await code.screenshots("sensitivity");
});

scenario("each template gives a model that is checked before it is saved", async () => {
  for (const [template, result] of [
    ["model-stoklaim", "0.264241"],
    ["model-pklaim", "0.210707"],
    ["model-stoccs", "0.333333"],
    ["model-pepa", "3 states"],
  ] as const) {
    await code.closeAll();
    await code.command("File: New Untitled Text File");
    await code.tab("Untitled").waitFor();
    await code.command("Snippets: Fill File with Snippet");
    await code.page.locator(".quick-input-list .label-name", { hasText: template }).click();
    await code.lens(result).waitFor();
    assert.equal(await code.page.locator(".squiggly-error, .squiggly-warning").count(), 0);
  }
});

// Last, because it rearranges the window. Its dark screenshot is docs/images/vscode.png.
scenario("results and a plot stand beside the model", async () => {
  await code.open("leader.sk");
  await code.clickLens("Plot", code.tab("Sweep: in_time"));
  await row(/^4 1 0\.734974/).waitFor();
  await code.lens("0.989664").waitFor();
  await code.command("View: Toggle Primary Side Bar Visibility");
  await code.page.setViewportSize({ width: 1500, height: 800 });
  await code.select("leader.sk", "assert quick");
  await code.page.locator(".part.editor .monaco-sash.vertical").first().hover();
  await code.page.mouse.down();
  await code.page.mouse.move(940, 400, { steps: 4 });
  await code.page.mouse.up();
  await code.screenshots("overview");
});
