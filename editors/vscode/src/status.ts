// The status-bar item that shows a running check.
import * as vscode from "vscode";
import type { Status } from "./protocol.ts";

export function createStatusItem(): vscode.StatusBarItem {
  const item = vscode.window.createStatusBarItem("stoklaim.status", vscode.StatusBarAlignment.Left);
  item.name = "StoKlaim check";
  item.tooltip = "Click to cancel";
  item.command = "stoklaim.cancelChecks";
  return item;
}

export function showStatus(item: vscode.StatusBarItem, { running, text }: Status): void {
  item.text = `$(sync~spin) ${text}`;
  if (running) item.show();
  else item.hide();
}
