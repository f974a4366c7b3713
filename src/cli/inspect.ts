import { existsSync } from "node:fs";
import type { Config } from "../config/config.ts";
import type { Network } from "../signin/provider.ts";
import { Store } from "../store/store.ts";

/** For commands that look at a deployment and must leave nothing behind. */

const ignore = (): void => {};

export const QUIET_NETWORK: Network = {
  clock: Date.now,
  fetch,
  log: { debug: ignore, info: ignore, warn: ignore, error: ignore },
};

/** Undefined with `store: none`, and where the SQLite file has not been made yet. */
export async function openExistingStore({ store }: Config): Promise<Store | undefined> {
  const isMissing = typeof store === "string" && (store === "none" || !existsSync(store.slice("sqlite:".length)));
  return isMissing ? undefined : Store.open(store, Date.now);
}
