// Finds a file of the installed package, whether this code runs from the source, the build or the command's bundle.
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** `path` is counted from the package's root. */
export function packageFile(path: string): string {
  return join(dirname(createRequire(import.meta.url).resolve("foyer-auth/package.json")), path);
}
