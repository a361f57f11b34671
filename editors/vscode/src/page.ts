// The page of a panel. It can load nothing from anywhere, and run only its own script.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";

export function pageHtml(assets: string): string {
  const nonce = randomUUID();
  const read = (name: string) => readFileSync(join(assets, name), "utf8");
  const policy = `default-src 'none'; img-src data:; style-src 'nonce-${nonce}'; script-src 'nonce-${nonce}'; base-uri 'none'; form-action 'none'`;
  return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<style nonce="${nonce}">${read("style.css")}</style>
</head>
<body><script nonce="${nonce}">${read("main.js")}</script></body>
</html>`;
}
