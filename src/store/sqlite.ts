import { closeSync, mkdirSync, openSync } from "node:fs";
import { dirname } from "node:path";
import Database from "better-sqlite3";
import { type Dialect, type SqliteDatabase, SqliteDialect, type SqliteStatement } from "kysely";
import { LRUCache } from "lru-cache";
import { StoreFault } from "./fault.ts";

export function sqliteDialect(path: string): Dialect {
  if (path !== ":memory:") {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    createPrivately(path);
  }
  const database = new Database(path);
  database.pragma("journal_mode = WAL");
  // A revocation that was acknowledged must outlive a power cut.
  database.pragma("synchronous = FULL");
  database.pragma("foreign_keys = ON");
  database.pragma("secure_delete = ON");
  // Waiting for a lock here would stop the event loop; `Store.write` waits between tries instead.
  database.pragma("busy_timeout = 5");
  return new SqliteDialect({ database: forKysely(database) });
}

/** Never opens a file that exists: closing any descriptor of it would drop this process's SQLite locks. */
function createPrivately(path: string): void {
  try {
    closeSync(openSync(path, "wx", 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
  }
}

function forKysely(database: Database.Database): SqliteDatabase {
  const statements = new LRUCache<string, SqliteStatement>({ max: 200 });
  const prepare = (sql: string): SqliteStatement => {
    // Taking the write lock at the start is what makes a transaction's reads hold until it commits.
    const statement = guarded(() => database.prepare(sql === "begin" ? "begin immediate" : sql));
    // After some faults, a full disk among them, SQLite has already rolled back.
    const isMoot = (): boolean => sql === "rollback" && !database.inTransaction;
    return {
      reader: statement.reader,
      all: (parameters) => guarded(() => statement.all(parameters)),
      run: (parameters) => (isMoot() ? { changes: 0, lastInsertRowid: 0 } : guarded(() => statement.run(parameters))),
      iterate: (parameters) => statement.iterate(parameters),
    };
  };
  return {
    close: () => database.close(),
    prepare(sql: string): SqliteStatement {
      if (!statements.has(sql)) statements.set(sql, prepare(sql));
      return statements.get(sql) as SqliteStatement;
    },
  };
}

function guarded<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new StoreFault(error, String((error as { code?: unknown }).code).startsWith("SQLITE_BUSY"));
  }
}
