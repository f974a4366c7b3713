// Connects the store to a SQLite file or an in-memory database.
import { closeSync, existsSync, mkdirSync, openSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { Kysely, SqliteDialect, type SqliteStatement } from "kysely";
import { LRUCache } from "lru-cache";
import { randomId } from "../crypto/random.ts";
import { describeError } from "../http/runtime.ts";
import type { Backend, OpenMode } from "./backend.ts";
import { describeStatement, StoreFault } from "./fault.ts";
import { migrate, SCHEMA_VERSION, versionOf } from "./migrations/index.ts";
import { SqliteConnection } from "./sqlite-connection.ts";
import { watchFiles, witnessBeside } from "./sqlite-files.ts";
import type { Tables } from "./tables/index.ts";

const KEPT_LOG_BYTES = 16 * 1024 * 1024;
const MAX_PREVIEW_BYTES = 256 * 1024 * 1024;

export async function openSqlite(path: string, mode: OpenMode): Promise<Backend> {
  const isFile = path !== ":memory:";
  if (isFile && mode === "create") {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    createPrivately(path);
  }
  if (isFile) {
    // A store with a newer schema is refused here, before anything has written to it.
    const version = await schemaVersionOfFile(path);
    if (mode === "inspect" && version < SCHEMA_VERSION) return openPreview(path);
  }
  const main = connect(path);
  try {
    withStoreFault(() => main.exec("pragma store.journal_mode = WAL"));
    // A revocation that was acknowledged must outlive a power cut.
    main.exec("pragma store.synchronous = FULL");
    main.exec("pragma foreign_keys = ON");
    main.exec("pragma store.secure_delete = ON");
    main.exec(`pragma store.journal_size_limit = ${KEPT_LOG_BYTES}`);
    const feed = isFile ? connect(path) : undefined;
    // The log and its index appear with the first read.
    withStoreFault(() => main.exec("pragma store.schema_version"));
    // Pages in memory may be those of a file that has since been overwritten.
    const verify =
      feed && watchFiles(path, () => [main, feed].map((one) => one.isOpen && one.exec("pragma shrink_memory")));
    const db = kyselyOn(main, (sql) => sql === "commit" && verify?.());
    const witness = isFile && mode !== "inspect" ? witnessBeside(path) : undefined;
    return {
      dialect: "sqlite",
      forQueries: db,
      forFeed: feed ? kyselyOn(feed, verify) : db,
      forMigrations: db,
      witness,
      async close() {
        feed?.close();
        main.close();
      },
    };
  } catch (error) {
    main.close();
    throw error;
  }
}

/**
 * A connection that leaves the file as it is. One that may write would move a crashed process's log into the file
 * as it closes; one that may not would leave an empty log behind.
 */
export function connectToRead(path: string): SqliteConnection {
  return connect(path, existsSync(`${path}-wal`));
}

/** The schema version of the store in a file, which is left as it is. It is 0 where there is no file or no store. */
export async function schemaVersionOfFile(path: string): Promise<number> {
  if (!statSync(path, { throwIfNoEntry: false })) return 0;
  const database = connectToRead(path);
  return versionOf(kyselyOn(database), "sqlite").finally(() => database.close());
}

/** A migrated copy in memory of a store that has an older schema. */
async function openPreview(path: string): Promise<Backend> {
  if (statSync(path).size > MAX_PREVIEW_BYTES) {
    throw new Error("it has an older schema, and is too large to read without migrating it. Start Foyer first");
  }
  // Connections in one process share a database in memory that is named in this way.
  const inMemory = `file:/${randomId()}?vfs=memdb`;
  const database = connect(inMemory);
  const source = connectToRead(path);
  try {
    withStoreFault(() => source.copyTo(inMemory));
  } finally {
    source.close();
  }
  const db = kyselyOn(database);
  const close = async (): Promise<void> => database.close();
  const backend: Backend = { dialect: "sqlite", forQueries: db, forFeed: db, forMigrations: db, close };
  await migrate(backend);
  return backend;
}

function connect(location: string, readOnly = false): SqliteConnection {
  return withStoreFault(() => new SqliteConnection(location, { readOnly }));
}

/** Never opens a file that exists: closing any descriptor of it would drop this process's SQLite locks. */
function createPrivately(path: string): void {
  try {
    closeSync(openSync(path, "wx", 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
  }
}

function kyselyOn(database: SqliteConnection, beforeEach?: (sql: string) => void): Kysely<Tables> {
  const statements = new LRUCache<string, SqliteStatement>({
    max: 200,
    memoMethod: (sql) => statementFor(database, sql),
  });
  const prepare = (sql: string): SqliteStatement => {
    beforeEach?.(sql);
    return statements.memo(sql);
  };
  return new Kysely({ dialect: new SqliteDialect({ database: { prepare, close: () => database.close() } }) });
}

function statementFor(database: SqliteConnection, sql: string): SqliteStatement {
  // Taking the write lock at the start is what makes a transaction's reads hold until it commits.
  const statement = withStoreFault(() => database.prepare(sql === "begin" ? "begin immediate" : sql), sql);
  const run: SqliteStatement["run"] = (parameters) => {
    // Waiting for the write lock here would stop the event loop; `Store.write` waits between tries instead.
    if (sql === "begin") return database.withoutWaiting(() => statement.run([]));
    // After some faults, a full disk among them, SQLite has already rolled back.
    if (sql === "rollback" && !database.inTransaction) return { changes: 0, lastInsertRowid: 0 };
    return statement.run(parameters);
  };
  return {
    reader: statement.reader,
    all: (parameters) => withStoreFault(() => statement.all(parameters), sql),
    run: (parameters) => withStoreFault(() => run(parameters), sql),
    iterate: (parameters) => statement.iterate(parameters),
  };
}

function withStoreFault<T>(work: () => T, sql?: string): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof StoreFault) throw error;
    const transient = describeError(error).includes("database is locked");
    throw new StoreFault(error, { asked: sql && describeStatement(sql), transient });
  }
}
