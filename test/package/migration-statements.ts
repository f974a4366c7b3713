// Lists the SQL that each migration sends to each kind of database, without running it.
import { readdirSync } from "node:fs";
import * as kysely from "kysely";

const FOLDER = new URL("../../src/store/migrations/", import.meta.url);
const DIALECTS = {
  sqlite: [kysely.SqliteAdapter, kysely.SqliteQueryCompiler],
  postgres: [kysely.PostgresAdapter, kysely.PostgresQueryCompiler],
};

async function statementsOf(migration, name) {
  const [Adapter, Compiler] = DIALECTS[name];
  const dialect = {
    createAdapter: () => new Adapter(),
    createDriver: () => new kysely.DummyDriver(),
    createQueryCompiler: () => new Compiler(),
  };
  const statements = [];
  const log = ({ query }) => void statements.push(query.sql.replace(/\s+/g, " ").trim());
  await migration(new kysely.Kysely({ dialect, log }), name);
  return statements;
}

/** `{ "001": { sqlite: [...], postgres: [...] }, ... }` */
export async function migrationStatements() {
  const all = {};
  for (const file of readdirSync(FOLDER).filter((name) => /^\d{3}-/.test(name))) {
    const [migration] = Object.values(await import(new URL(file, FOLDER).href));
    const [sqlite, postgres] = [await statementsOf(migration, "sqlite"), await statementsOf(migration, "postgres")];
    all[file.slice(0, 3)] = { sqlite, postgres };
  }
  return all;
}
