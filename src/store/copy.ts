// Copies a SQLite store into an empty PostgreSQL database.
import { type Kysely, sql } from "kysely";
import type { Store } from "./store.ts";

type Row = Record<string, unknown>;
/** Tables are found by asking the database, so that none can be forgotten here. */
type AnyDb = Kysely<Record<string, Row>>;

export interface Copied {
  /** Rows by table. */
  tables: Record<string, number>;
  /** Tables of the SQLite file that are not Foyer's. */
  skipped: string[];
}

/** Even a new store has rows in these tables. The source's rows replace them. */
const BOOKKEEPING = ["foyer_state", "changes", "shelf"];
const ROWS_PER_STATEMENT = 500;

/** Copies a SQLite store into an empty PostgreSQL one, in one transaction on each side. */
export function copyStore(source: Store, target: Store): Promise<Copied> {
  return source.write((from) =>
    target.write((to) => copyTables(from.db as unknown as AnyDb, to.db as unknown as AnyDb)),
  );
}

async function copyTables(from: AnyDb, to: AnyDb): Promise<Copied> {
  await sql`set local idle_in_transaction_session_timeout = 0`.execute(to);
  const { rows } = await sql<{ name: string }>`
    select tablename::text as name from pg_tables where schemaname = any(current_schemas(false))`.execute(to);
  const targetTables = new Set(rows.map(({ name }) => name));
  const found = await tablesInOrder(from);
  const tables = found.filter((table) => targetTables.has(table));
  await sql`lock table ${sql.join(tables.map((table) => sql.table(table)))} in exclusive mode`.execute(to);
  for (const table of tables) {
    if (BOOKKEEPING.includes(table)) await to.deleteFrom(table).execute();
    else if (await to.selectFrom(table).selectAll().limit(1).executeTakeFirst()) {
      throw new Error(`the PostgreSQL store is not empty (${table} has rows). Name a new database`);
    }
  }
  const copied: Copied = { tables: {}, skipped: found.filter((table) => !targetTables.has(table)) };
  for (const table of tables) {
    copied.tables[table] = await copyRows(from, to, table);
    await continueSequences(to, table);
  }
  return copied;
}

/** Each table after those that it refers to. */
async function tablesInOrder(db: AnyDb): Promise<string[]> {
  const { rows } = await sql<{ name: string; parent: string | null }>`
    select tables.name, keys."table" as parent
    from sqlite_master as tables left join pragma_foreign_key_list(tables.name) as keys
    where tables.type = 'table' and tables.name not glob 'sqlite_*' order by tables.name`.execute(db);
  const visited = new Set<string>();
  const withParents = (table: string): string[] => {
    if (visited.has(table)) return [];
    visited.add(table);
    return [...rows.flatMap(({ name, parent }) => (name === table && parent ? withParents(parent) : [])), table];
  };
  return rows.flatMap(({ name }) => withParents(name));
}

async function copyRows(from: AnyDb, to: AnyDb, table: string): Promise<number> {
  let count = 0;
  const batch: Row[] = [];
  const flush = async (): Promise<void> => {
    count += batch.length;
    if (batch.length > 0) await to.insertInto(table).values(batch.splice(0)).execute();
  };
  for await (const row of from.selectFrom(table).selectAll().stream()) {
    if (batch.push(row) === ROWS_PER_STATEMENT) await flush();
  }
  await flush();
  return count;
}

async function continueSequences(db: AnyDb, table: string): Promise<void> {
  const { rows } = await sql<{ name: string; sequence: string | null }>`
    select attname::text as name, pg_get_serial_sequence(${table}, attname) as sequence
    from pg_attribute where attrelid = to_regclass(${table}) and attnum > 0 and not attisdropped`.execute(db);
  for (const { name, sequence } of rows) {
    if (sequence) await sql`select setval(${sequence}, max(${sql.ref(name)})) from ${sql.table(table)}`.execute(db);
  }
}
