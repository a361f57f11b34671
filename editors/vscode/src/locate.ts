// Decides which server binary to run.
import { accessSync, constants, statSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, isAbsolute, join } from "node:path";

const SUFFIX = process.platform === "win32" ? ".exe" : "";
const INSTALL =
  "Run `cargo install --locked --path .` in a checkout of stoklaim-lsp, or unpack a release archive and set stoklaim.server.path.";

export interface Places {
  setting: string;
  /** The folder of the binary that came with the extension, if one did. */
  bundle: string;
  searchPath: string;
}

/** Tries the setting, the bundle and PATH, in that order. Throws a message for the user. */
export function locateServer({ setting, bundle, searchPath }: Places): string {
  // A relative entry would be looked up in the workspace, which may be untrusted.
  const folders = searchPath.split(delimiter).filter((folder) => isAbsolute(folder));
  const wanted = setting.trim().replace(/^~(?=[/\\])/, homedir);
  if (wanted === "") {
    const found = search([bundle, ...folders], "stoklaim-lsp");
    if (found === undefined) throw new Error(`The stoklaim-lsp server is not installed. ${INSTALL}`);
    return found;
  }
  if (!isAbsolute(wanted) && /[/\\]/.test(wanted)) {
    throw new Error(`stoklaim.server.path must be an absolute path or a name on PATH, not "${setting}".`);
  }
  const found = search(isAbsolute(wanted) ? [""] : folders, wanted);
  if (found === undefined) {
    throw new Error(`stoklaim.server.path is "${setting}", but there is no such program. ${INSTALL}`);
  }
  return found;
}

function search(folders: string[], name: string): string | undefined {
  const file = name.endsWith(SUFFIX) ? name : name + SUFFIX;
  return folders.map((folder) => join(folder, file)).find(isProgram);
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
