// Opens the database and runs write transactions on it, with retries and with entries in the change feed.
import { setTimeout as sleep } from "node:timers/promises";
import type { Kysely, KyselyPlugin } from "kysely";
import type { Secret } from "../crypto/secret.ts";
import type { Clock } from "../http/runtime.ts";
import type { Backend, OpenMode } from "./backend.ts";
import { explainFault, StoreFault } from "./fault.ts";
import { appendChanges, ChangeFeed } from "./feed.ts";
import { migrate, versionOf } from "./migrations/index.ts";
import type { Dialect } from "./migrations/migration.ts";
import { preparedQuery } from "./prepared-query.ts";
import type { Tables } from "./tables/index.ts";

type Location = string | Secret;

export type Db = Kysely<Tables>;

/** One transaction. Use its `db` throughout: on SQLite, `store.db` waits for the transaction to end. */
export interface Tx {
  readonly db: Db;
  readonly now: number;
  /**
   * Says that what is cached about a person (by user id), a service token (by its id) or `EVERYONE` may now be
   * wrong. Every write that takes access away must call this.
   */
  changed(owner: string): void;
  /** Runs `action` once the transaction has committed. */
  committed(action: () => void): void;
}

const WRITE_RETRY_MS = 5000;
/** Opening is retried for this long because another process may be migrating the store. */
const OPEN_RETRY_MS = 60_000;

export class Store {
  /** For reads. */
  readonly db: Db;
  readonly dialect: Dialect;
  readonly feed: ChangeFeed;
  readonly #backend: Backend;
  readonly #clock: Clock;
  #closing: Promise<void> | undefined;

  private constructor(backend: Backend, clock: Clock, feed = new ChangeFeed(backend), db = backend.forQueries) {
    this.db = db;
    this.dialect = backend.dialect;
    this.feed = feed;
    this.#backend = backend;
    this.#clock = clock;
  }

  /** Opens `sqlite:PATH` or a PostgreSQL URL. Unless `mode` is `inspect`, it brings the schema up to date. */
  static async open(location: Location, clock: Clock, mode: OpenMode = "existing"): Promise<Store> {
    if (mode !== "create" && (await schemaVersionOf(location)) === 0) {
      throw new Error(
        `There is no store ${typeof location === "string" ? "at " : ""}${storeName(location)}, so nothing was done. ` +
          "Check `store` and --config, and run this where Foyer runs. Foyer makes the store when it first starts.",
      );
    }
    let store: Store | undefined;
    try {
      const backend = await retrying(OPEN_RETRY_MS, () => openBackend(location, mode));
      store = new Store(backend, clock);
      if (mode !== "inspect") await retrying(OPEN_RETRY_MS, () => migrate(backend));
      await store.feed.catchUp();
      return store;
    } catch (error) {
      await store?.close();
      throw cannotOpen(location, error);
    }
  }

  /** The same connections, with another clock and with `plugin` on every query. */
  view(clock: Clock, plugin: KyselyPlugin): Store {
    return new Store(this.#backend, clock, this.feed, this.db.withPlugin(plugin));
  }

  /**
   * Every write goes through here. `work` commits whole or not at all, and is run again if it meets a lock or a
   * simultaneous writer, so it must have no effect outside `tx`. It must not wait for anything else either:
   * PostgreSQL is told to end a transaction that falls silent.
   */
  write<T>(work: (tx: Tx) => Promise<T>): Promise<T> {
    return retrying(WRITE_RETRY_MS, () => this.#attempt(work));
  }

  close(): Promise<void> {
    this.#closing ??= this.#backend.close();
    return this.#closing;
  }

  async #attempt<T>(work: (tx: Tx) => Promise<T>): Promise<T> {
    const owners = new Set<string>();
    const actions: (() => void)[] = [];
    const { result, position } = await this.db.transaction().execute(async (db) => {
      const result = await work({
        db,
        now: this.#clock(),
        changed: (owner) => owners.add(owner),
        committed: (action) => actions.push(action),
      });
      return { result, position: await appendChanges(db, owners) };
    });
    if (position) this.feed.wrote(position);
    for (const owner of owners) this.feed.announce(owner);
    for (const action of actions) action();
    return result;
  }
}

/** The schema version of a store, found without changing anything. It is 0 where no store has been made. */
export async function schemaVersionOf(location: Location): Promise<number> {
  try {
    if (typeof location === "string") {
      const { schemaVersionOfFile } = await import("./sqlite.ts");
      return await retrying(OPEN_RETRY_MS, () => schemaVersionOfFile(pathOf(location)));
    }
    const backend = await openBackend(location, "inspect");
    return await versionOf(backend.forFeed, backend.dialect).finally(() => backend.close());
  } catch (error) {
    throw cannotOpen(location, error);
  }
}

/** Completes "the store …", and holds no password. */
export function storeName(location: Location): string {
  return typeof location === "string" ? pathOf(location) : "on PostgreSQL";
}

function pathOf(location: string): string {
  return location.slice("sqlite:".length);
}

function cannotOpen(location: Location, error: unknown): Error {
  const name = typeof location === "string" ? location : storeName(location);
  return new Error(`The store ${name} cannot be opened: ${explainFault(error)}`);
}

async function openBackend(location: Location, mode: OpenMode): Promise<Backend> {
  if (typeof location !== "string") return (await import("./postgres.ts")).openPostgres(location.reveal());
  return (await import("./sqlite.ts")).openSqlite(pathOf(location), mode);
}

async function retrying<T>(retryForMs: number, work: () => Promise<T>): Promise<T> {
  const deadline = performance.now() + retryForMs;
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof StoreFault && error.transient) || performance.now() > deadline) throw error;
      await sleep(Math.random() * Math.min(100, 2 ** attempt));
    }
  }
}

const touchUser = preparedQuery((db, { userId }: { userId: string }) =>
  db
    .updateTable("users")
    .set((row) => ({ invited: row.ref("invited") }))
    .where("id", "=", userId)
    .returning("id"),
);

/** Locks a user's row until the transaction ends, and returns whether the user exists. */
export async function lockUser(tx: Tx, userId: string): Promise<boolean> {
  return (await touchUser(tx.db, { userId })).length > 0;
}

/**
 * Serializes operators' changes to accounts. It locks a row that always exists, because the accounts may not exist
 * yet.
 */
export async function lockForOperator(tx: Tx): Promise<void> {
  await tx.db.updateTable("foyer_state").set({ value: 0 }).where("name", "=", "admins").execute();
}
