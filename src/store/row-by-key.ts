// Prepares a query that finds one row by one key.
import type { Compilable } from "kysely";
import { preparedQuery } from "./prepared-query.ts";
import type { Db } from "./store.ts";

/** `build` is given a placeholder for the key, as `preparedQuery` describes. */
export function rowByKey<Row>(
  build: (db: Db, key: string) => Compilable<Row>,
): (db: Db, key: string) => Promise<Row | undefined> {
  const rows = preparedQuery((db, { key }: { key: string }) => build(db, key));
  return async (db, key) => (await rows(db, { key }))[0];
}
