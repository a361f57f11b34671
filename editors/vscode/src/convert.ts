// From the protocol's values to the editor's.
import * as vscode from "vscode";
import type { Range } from "vscode-languageclient";

/** The server and the editor may escape the same path differently. */
export function normalUri(uri: string): string {
  return vscode.Uri.parse(uri).toString();
}

export function toRange({ start, end }: Range): vscode.Range {
  return new vscode.Range(start.line, start.character, end.line, end.character);
}
