// Opens one connection to a SQLite database, which behaves alike on every driver.
import { statSync } from "node:fs";
import type { SqliteStatement } from "kysely";
import { escapeNul, unescapeNul } from "./escape-nul.ts";
import { type DriverDatabase, type SqliteRow, type SqliteValue, sqliteDriver } from "./sqlite-driver.ts";

/** A reader waits only while another process recovers or removes the write-ahead log. */
const READER_WAIT_MS = 250;
/** The part of a CREATE statement that comes before the new object's name. */
const BEFORE_NEW_NAME = /^\s*create (?:unique |virtual )?(?:table|index|trigger|view) (?:if not exists )?/i;

/**
 * The database is attached, under the name `store`, to an empty one in memory. The driver for Node 20 keeps a closed
 * connection's main file open, with its locks and its log, until the statements are garbage-collected, but detaching
 * closes a file at once. SQLite finds the tables by their plain names, and `prepare` adds the name where SQLite would
 * assume the empty database. A pragma that concerns one database must be written as `pragma store.NAME`.
 */
export class SqliteConnection {
  readonly #database: DriverDatabase;

  /** `location` is `:memory:`, a `file:` URI, or the path of a file that exists. */
  constructor(location: string, { readOnly = false } = {}) {
    // SQLite would make a missing file, and let other users read it.
    if (!/^(?::memory:$|file:)/.test(location)) statSync(location);
    this.#database = new (sqliteDriver())(":memory:", { readOnly, timeout: READER_WAIT_MS, defensive: true });
    try {
      // Large statements would otherwise need a temporary folder, which a read-only container lacks.
      this.exec("pragma temp_store = MEMORY");
      // A table that is made in memory by mistake must be an error, not a silent loss.
      this.exec("pragma main.max_page_count = 1");
      this.#database.prepare("attach ? as store").run(location);
    } catch (error) {
      this.#database.close();
      throw error;
    }
  }

  get isOpen(): boolean {
    return this.#database.isOpen;
  }

  get inTransaction(): boolean {
    return this.#database.isTransaction;
  }

  exec(sql: string): void {
    this.#database.exec(sql);
  }

  prepare(sql: string): SqliteStatement {
    const statement = this.#database.prepare(aimedAtStore(sql));
    return {
      reader: statement.columns().length > 0,
      all: (parameters) => statement.all(...parameters.map(toValue)).map(unescapeRow),
      run: (parameters) => statement.run(...parameters.map(toValue)),
      *iterate(parameters) {
        for (const row of statement.iterate(...parameters.map(toValue))) yield unescapeRow(row);
      },
    };
  }

  /** Runs `work` so that it fails at once where it meets a lock. */
  withoutWaiting<T>(work: () => T): T {
    this.exec("pragma busy_timeout = 0");
    try {
      return work();
    } finally {
      this.exec(`pragma busy_timeout = ${READER_WAIT_MS}`);
    }
  }

  /** Writes one moment of the database to `location`, which must be empty. */
  copyTo(location: string): void {
    this.#database.prepare(aimedAtStore("vacuum into ?")).run(location);
  }

  close(): void {
    if (!this.isOpen) return;
    try {
      if (this.inTransaction) this.exec("rollback");
      this.exec("detach store");
    } finally {
      this.#database.close();
    }
  }
}

function aimedAtStore(sql: string): string {
  return sql
    .replace(BEFORE_NEW_NAME, "$&store.")
    .replace(/^\s*vacuum\b/i, "$& store")
    .replace(/(?<=\b(?:from|join) )"?sqlite_(?:master|schema)\b/gi, "store.$&");
}

/** The drivers take an object in the first place for named parameters, and would move every other value up by one. */
function toValue(value: unknown): SqliteValue {
  if (typeof value === "string") return escapeNul(value);
  if (typeof value === "number" || typeof value === "bigint") return value;
  if (value === null || value === undefined) return null;
  throw new TypeError(`a value of type ${typeof value} cannot be stored`);
}

/** The drivers' rows have no prototype. The copy is an ordinary object, as PostgreSQL's rows are. */
function unescapeRow(row: SqliteRow): SqliteRow {
  const copy: SqliteRow = {};
  for (const column in row) {
    const value = row[column];
    copy[column] = typeof value === "string" && value.includes("\uffff") ? unescapeNul(value) : value;
  }
  return copy;
}
