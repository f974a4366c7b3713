// Serves the commands that only look at a deployment, and so must log nothing, make no file and migrate no store.
import type { Config } from "../config/config.ts";
import type { Network } from "../signin/provider.ts";
import { pendingMigration } from "../store/pending-migration.ts";
import { Store, schemaVersionOf } from "../store/store.ts";
import { printToStderr } from "./output.ts";

const ignore = (): void => {};

export const QUIET_NETWORK: Network = {
  clock: Date.now,
  fetch,
  log: { debug: ignore, info: ignore, warn: ignore, error: ignore },
};

/** Undefined where no store has been made. A SQLite file with an older schema is read through a migrated copy in memory. */
export async function openExistingStore({ store }: Config): Promise<Store | undefined> {
  const version = store === "none" ? 0 : await schemaVersionOf(store);
  const pending = pendingMigration(version);
  if (pending && typeof store !== "string") throw new Error(`${pending} Start Foyer, and run this again.`);
  if (pending) printToStderr(`${pending} This answer is for the migrated store; the file is unchanged.`);
  return version === 0 ? undefined : Store.open(store, Date.now, "inspect");
}
