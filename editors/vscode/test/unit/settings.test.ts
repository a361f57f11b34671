import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import manifest from "../../package.json" with { type: "json" };

test("the manifest has the server's settings, with their defaults", () => {
  const page = readFileSync(new URL("../../../../docs/settings.md", import.meta.url), "utf8");
  const documented = [...page.matchAll(/^\| `([\w.]+)` \| `(.*?)` \|/gm)].map(
    ([, name = "", value = ""]) => [`stoklaim.${name}`, JSON.parse(value) as unknown] as const,
  );
  const offered = Object.entries(manifest.contributes.configuration.properties)
    .filter(([name]) => !name.includes("server"))
    .map(([name, setting]) => [name, setting.default] as const);
  assert.deepEqual(new Map(offered), new Map(documented));
});
