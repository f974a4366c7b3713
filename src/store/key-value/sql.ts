// Implements the key-value store on the database's `shelf` table.
import { sql } from "kysely";
import type { Clock } from "../../http/runtime.ts";
import { writeInGroup } from "../group-commit.ts";
import { preparedQuery } from "../prepared-query.ts";
import type { Store } from "../store.ts";
import type { KeyValueStore } from "./key-value-store.ts";

const countHit = preparedQuery((db, { key, now, endsAt }: { key: string; now: number; endsAt: number }) =>
  db
    .insertInto("shelf")
    .values({ key, value: "", hits: 1, expires_at: endsAt })
    .onConflict((conflict) =>
      conflict.column("key").doUpdateSet({
        hits: sql`case when shelf.expires_at > ${now} then shelf.hits + 1 else 1 end`,
        expires_at: sql`case when shelf.expires_at > ${now} then shelf.expires_at else excluded.expires_at end`,
      }),
    )
    .returning(["hits", "expires_at"]),
);

export class SqlKeyValueStore implements KeyValueStore {
  readonly #store: Store;
  readonly #clock: Clock;

  constructor(store: Store, clock: Clock) {
    this.#store = store;
    this.#clock = clock;
  }

  add(key: string, value: string, lifeMs: number): Promise<boolean> {
    return this.#store.write(async ({ db, now }) => {
      const entry = { value, hits: 0, expires_at: now + lifeMs };
      const added = await db
        .insertInto("shelf")
        .values({ key, ...entry })
        .onConflict((conflict) => conflict.column("key").doUpdateSet(entry).where("shelf.expires_at", "<=", now))
        .returning("key")
        .executeTakeFirst();
      return added !== undefined;
    });
  }

  async get(key: string): Promise<string | undefined> {
    const entry = this.#store.db.selectFrom("shelf").select("value").where("key", "=", key);
    return (await entry.where("expires_at", ">", this.#clock()).executeTakeFirst())?.value;
  }

  take(key: string): Promise<string | undefined> {
    return this.#store.write(async ({ db, now }) => {
      const taken = await db.deleteFrom("shelf").where("key", "=", key).returningAll().executeTakeFirst();
      return taken && taken.expires_at > now ? taken.value : undefined;
    });
  }

  hit(key: string, windowMs: number): Promise<{ hits: number; resetsInMs: number }> {
    return writeInGroup(this.#store, async ({ db, now }) => {
      const counted = (await countHit(db, { key, now, endsAt: now + windowMs }))[0] as {
        hits: number;
        expires_at: number;
      };
      return { hits: counted.hits, resetsInMs: counted.expires_at - now };
    });
  }

  async dropAll(prefix: string): Promise<void> {
    const start = sql<string>`substr(key, 1, ${sql.lit(prefix.length)})`;
    await this.#store.write(({ db }) => db.deleteFrom("shelf").where(start, "=", prefix).execute());
  }
}

export async function sweepKeyValues(store: Store): Promise<void> {
  await store.write(({ db, now }) => db.deleteFrom("shelf").where("expires_at", "<=", now).execute());
}
