import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { after, test } from "node:test";
import { locateServer } from "../../src/locate.ts";

const root = mkdtempSync(join(tmpdir(), "stoklaim-"));
after(() => rmSync(root, { recursive: true }));

function install(folder: string, mode = 0o755): string {
  mkdirSync(join(root, folder));
  writeFileSync(join(root, folder, "stoklaim-lsp"), "", { mode });
  return join(root, folder, "stoklaim-lsp");
}

const [chosen, bundled, onPath] = [install("chosen"), install("bundle"), install("path")];
install("plain", 0o644);
const places = {
  setting: "",
  bundle: join(root, "bundle"),
  searchPath: [join(root, "plain"), join(root, "path")].join(delimiter),
};

test("the setting comes first, then the bundle, then PATH", () => {
  assert.equal(locateServer({ ...places, setting: chosen }), chosen);
  assert.equal(locateServer({ ...places, setting: "stoklaim-lsp" }), onPath);
  assert.equal(locateServer(places), bundled);
  assert.equal(locateServer({ ...places, bundle: root }), onPath);
});

test("a wrong setting is reported, not passed over", () => {
  assert.throws(() => locateServer({ ...places, setting: join(root, "none") }), /no such program/);
  assert.throws(() => locateServer({ ...places, setting: "./stoklaim-lsp" }), /absolute path/);
});

test("with no server, the message says how to install one", () => {
  assert.throws(() => locateServer({ setting: "", bundle: root, searchPath: "" }), /cargo install/);
});

test("the working folder is never searched", () => {
  process.chdir(join(root, "chosen"));
  assert.throws(
    () => locateServer({ setting: "", bundle: root, searchPath: `.${delimiter}` }),
    /not installed/,
  );
  process.chdir(tmpdir());
});
