// Copies the SQLite binaries for Node 20 into dist/. As a dependency their package would bring an install script and 28 MB.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { root } from "./project.js";

/** Each takes about 2 MB of every install. docs/storage.md lists them. */
const PLATFORMS = ["linux-x64", "linux-arm64", "darwin-arm64", "win32-x64"];

export function copySqliteBinaries() {
  const [from, to] = [join(root, "node_modules/@photostructure/sqlite"), join(root, "dist/prebuilds")];
  for (const platform of PLATFORMS) {
    // The package calls every binary "glibc" that is not for musl.
    cpSync(join(from, "prebuilds", platform, "@photostructure+sqlite.glibc.node"), join(to, `${platform}.node`));
  }
  cpSync(join(from, "LICENSE"), join(to, "LICENSE"));
}
