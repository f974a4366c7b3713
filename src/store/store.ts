import { setTimeout as sleep } from "node:timers/promises";
import { type Dialect as Driver, Kysely } from "kysely";
import type { Secret } from "../crypto/secret.ts";
import { type Clock, describeError } from "../http/runtime.ts";
import { StoreFault } from "./fault.ts";
import { appendChanges, ChangeFeed } from "./feed.ts";
import { migrate } from "./migrations/index.ts";
import type { Dialect } from "./migrations/migration.ts";
import type { Tables } from "./tables/index.ts";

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

const RETRY_FOR_MS = 5000;

export class Store {
  /** For reads. */
  readonly db: Db;
  readonly dialect: Dialect;
  readonly feed: ChangeFeed;
  readonly #clock: Clock;

  private constructor(driver: Driver, dialect: Dialect, clock: Clock) {
    this.db = new Kysely({ dialect: driver });
    this.dialect = dialect;
    this.feed = new ChangeFeed(this.db);
    this.#clock = clock;
  }

  /** Opens `sqlite:PATH` or a PostgreSQL URL, and brings its schema up to date. */
  static async open(location: string | Secret, clock: Clock): Promise<Store> {
    let store: Store | undefined;
    try {
      store =
        typeof location === "string"
          ? new Store((await import("./sqlite.ts")).sqliteDialect(location.slice("sqlite:".length)), "sqlite", clock)
          : new Store((await import("./postgres.ts")).postgresDialect(location.reveal()), "postgres", clock);
      const { dialect } = store;
      await store.write(({ db }) => migrate(db, dialect));
      await store.feed.catchUp();
      return store;
    } catch (error) {
      await store?.close();
      const name = typeof location === "string" ? location : "on PostgreSQL";
      const cause = error instanceof StoreFault ? error.cause : error;
      throw new Error(`The store ${name} cannot be opened: ${describeError(cause)}`);
    }
  }

  /**
   * Every write goes through here. `work` commits whole or not at all, and is run again if it meets a lock or a
   * simultaneous writer, so it must have no effect outside `tx`.
   */
  async write<T>(work: (tx: Tx) => Promise<T>): Promise<T> {
    const deadline = performance.now() + RETRY_FOR_MS;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#attempt(work);
      } catch (error) {
        if (!(error instanceof StoreFault && error.transient) || performance.now() > deadline) throw error;
        await sleep(Math.random() * Math.min(100, 2 ** attempt));
      }
    }
  }

  close(): Promise<void> {
    return this.db.destroy();
  }

  async #attempt<T>(work: (tx: Tx) => Promise<T>): Promise<T> {
    const owners = new Set<string>();
    const actions: (() => void)[] = [];
    const result = await this.db.transaction().execute(async (db) => {
      const done = await work({
        db,
        now: this.#clock(),
        changed: (owner) => owners.add(owner),
        committed: (action) => actions.push(action),
      });
      await appendChanges(db, owners);
      return done;
    });
    for (const owner of owners) this.feed.announce(owner);
    for (const action of actions) action();
    return result;
  }
}

/** Holds a person's rows still until the transaction ends, and says whether the person exists. */
export async function lockUser(tx: Tx, userId: string): Promise<boolean> {
  const { numUpdatedRows } = await tx.db
    .updateTable("users")
    .set((row) => ({ created_at: row.ref("created_at") }))
    .where("id", "=", userId)
    .executeTakeFirst();
  return numUpdatedRows > 0;
}
