import { withWorkbench } from "./scenario.ts";

const { code, scenario } = withWorkbench({
  untrustedSettings: { "stoklaim.server.path": "/no/such/server" },
});

scenario("only a trusted workspace can choose the server, and a missing one gets advice", async () => {
  await code.open("virus.sk");
  await code.statusBar("Restricted Mode").waitFor();
  await code.lens("✓ 0.0100528").waitFor();

  await code.command("Workspaces: Manage Workspace Trust");
  await code.page
    .getByRole("button", { name: /^Trust\b/ })
    .first()
    .click();
  await code.page.locator(".notification-toast", { hasText: /\/no\/such\/server.*cargo install/ }).waitFor();
});
