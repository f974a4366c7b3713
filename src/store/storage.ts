// Opens the store and the key-value stores that the configuration names.
import type { Config } from "../config/config.ts";
import type { Clock, Logger } from "../http/runtime.ts";
import type { OpenMode } from "./backend.ts";
import type { KeyValueStore } from "./key-value/key-value-store.ts";
import { MemoryKeyValueStore } from "./key-value/memory.ts";
import { SqlKeyValueStore } from "./key-value/sql.ts";
import { Store, schemaVersionOf, storeName } from "./store.ts";

/** The database and the key-value stores of one configuration. */
export interface Storage {
  /** Undefined with `store: none`. */
  readonly store: Store | undefined;
  /**
   * Records which sign-in codes have been used. It is in the database if there is one, else in Redis, else in memory.
   */
  readonly keyValues: KeyValueStore;
  /** Holds tickets and rate limits. It is in Redis if there is one, else in the database, else in memory. */
  readonly fastKeyValues: KeyValueStore;
  close(): Promise<void>;
}

export async function openStorage(config: Config, clock: Clock, log: Logger, mode?: OpenMode): Promise<Storage> {
  const { store: location } = config;
  const isNew = mode === "create" && location !== "none" && (await schemaVersionOf(location)) === 0;
  const store = location === "none" ? undefined : await Store.open(location, clock, mode);
  if (isNew) log.info({ store: storeName(location) }, "created a new, empty store");
  const redis =
    config.redis && (await (await import("./key-value/redis.ts")).RedisKeyValueStore.open(config.redis, clock, log));
  const sql = store && new SqlKeyValueStore(store, clock);
  return {
    store,
    // In memory the two are separate, so that anonymous callers' counters cannot evict the record that a code has been
    // used.
    keyValues: sql ?? redis ?? new MemoryKeyValueStore(clock),
    fastKeyValues: redis ?? sql ?? new MemoryKeyValueStore(clock),
    async close() {
      redis?.close();
      await store?.close();
    },
  };
}
