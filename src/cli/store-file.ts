// Decides what a command does where there is no store yet.
import { statSync } from "node:fs";
import { Store, schemaVersionOf, storeName } from "../store/store.ts";
import { type ConfigOption, load } from "./config.ts";
import { printToStderr } from "./output.ts";

/** For the commands that add something, which may run before Foyer's first start. Every other one needs a store. */
export async function createStoreIfMissing(options: ConfigOption): Promise<void> {
  const { store: location } = load(options).config;
  if (location === "none" || location === "sqlite::memory:" || (await schemaVersionOf(location)) > 0) return;
  await (await Store.open(location, Date.now, "create")).close();
  printToStderr(`Created a new, empty store ${typeof location === "string" ? "at " : ""}${storeName(location)}.`);
}

/** For the commands that copy a SQLite file. */
export function requireStoreAt(path: string): void {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found?.isFile() || found.size === 0) {
    throw new Error(`There is no store at ${path}. Check the path: Foyer makes the file when it first starts.`);
  }
}
