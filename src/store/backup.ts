// Backs up a SQLite store to a single file.
import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { randomId } from "../crypto/random.ts";
import { connectToRead } from "./sqlite.ts";
import type { SqliteConnection } from "./sqlite-connection.ts";

/**
 * Copies one moment of a SQLite store, which may be in use, into a single file. The file appears under its name only
 * once it is whole, checked and on disk.
 */
export function backUp(source: string, target: string): void {
  mkdirSync(dirname(target), { recursive: true, mode: 0o700 });
  const partial = `${target}.${randomId()}.partial`;
  const descriptor = openSync(partial, "wx", 0o600);
  try {
    withDatabase(source, (database) => database.copyTo(partial));
    // Whoever opens the copy as a store learns from this row that it has been restored.
    withDatabase(partial, (database) => database.exec("insert or replace into foyer_state values ('is_backup', 1)"));
    const [row] = withDatabase(partial, (database) => database.prepare("pragma store.integrity_check(1)").all([]));
    const verdict = (row as { integrity_check: string }).integrity_check;
    if (verdict !== "ok") throw new Error(`the store is damaged (${verdict})`);
    fsyncSync(descriptor);
    renameSync(partial, target);
  } finally {
    closeSync(descriptor);
    for (const suffix of ["", "-journal"]) rmSync(partial + suffix, { force: true });
  }
}

function withDatabase<T>(path: string, work: (database: SqliteConnection) => T): T {
  const database = connectToRead(path);
  try {
    return work(database);
  } finally {
    database.close();
  }
}
