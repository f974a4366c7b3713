// Checks for `foyer doctor` that the store can be read and written, and that Redis answers.
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { type Config, fileOfStore } from "../config/config.ts";
import { describeError } from "../http/runtime.ts";
import { explainFault } from "../store/fault.ts";
import { pendingMigration } from "../store/pending-migration.ts";
import { openStorage } from "../store/storage.ts";
import { Store, schemaVersionOf } from "../store/store.ts";
import { type DoctorContext, type Finding, fail, ok, warn } from "./finding.ts";

export async function examineStorage(context: DoctorContext): Promise<Finding[]> {
  const { config } = context.compiled;
  return Promise.all([examineStore(config, context.store), ...(config.redis ? [examineRedis(context)] : [])]);
}

async function examineStore(config: Config, open: Store | undefined): Promise<Finding> {
  const { store: location } = config;
  if (location === "none") return ok("No store is configured.");
  if (location === "sqlite::memory:") return ok("The store is in memory.");
  const path = fileOfStore(location);
  try {
    if (path) assertWritable(path);
    const working = ok(`The store ${path ?? "on PostgreSQL"} can be read and written.`);
    if (open) return await tryWriting(open).then(() => working);
    const version = await schemaVersionOf(location);
    if (version === 0) return ok(`The store ${path ?? "on PostgreSQL"} does not exist yet, and Foyer will create it.`);
    const pending = pendingMigration(version);
    if (pending) {
      return warn(
        pending,
        "Back the store up. Foyer migrates it at its next start, and earlier releases then refuse it.",
      );
    }
    const store = await Store.open(location, Date.now, "inspect");
    await tryWriting(store).finally(() => store.close());
    return working;
  } catch (error) {
    const fix = path
      ? "Let Foyer's user write the file and its folder, correct store, or restore a backup of a damaged file."
      : "Check the URL in store, that the server runs, and that the role may create and write tables.";
    return fail(describeError(error), fix);
  }
}

/** It changes no row, but a read-only database refuses it. */
async function tryWriting(store: Store): Promise<void> {
  await store.write(({ db }) => db.deleteFrom("shelf").where("key", "=", "").execute());
}

/** SQLite writes its log beside the file, so the folder counts too. */
function assertWritable(path: string): void {
  let folder = dirname(path);
  while (!existsSync(folder)) folder = dirname(folder);
  if (!statSync(folder).isDirectory()) throw new Error(`The store cannot be made, because ${folder} is not a folder.`);
  for (const one of existsSync(path) ? [folder, path] : [folder]) accessSync(one, constants.W_OK);
}

async function examineRedis({ compiled, clock, log }: DoctorContext): Promise<Finding> {
  try {
    const storage = await openStorage({ ...compiled.config, store: "none" }, clock, log);
    await storage.fastKeyValues.get("doctor").finally(() => storage.close());
    return ok("Redis answers.");
  } catch (error) {
    return fail(`Redis does not answer: ${explainFault(error)}`, "Check the URL in redis, and that the server runs.");
  }
}
