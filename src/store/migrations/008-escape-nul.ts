// Escapes NUL and U+FFFF in the texts of a SQLite store, as they have always been escaped on PostgreSQL.
import { sql } from "kysely";
import type { Migration } from "./migration.ts";

const TABLES = `changes shelf users identities sessions session_cookies tokens audit passkeys totp_seeds recovery_codes
  invitations blocked_emails provider_claims oauth_grants oauth_tokens oauth_logouts signing_keys access_requests`;

export const escapedTexts: Migration = async (db, dialect) => {
  if (dialect !== "sqlite") return;
  const { rows: guards } = await sql<{ sql: string }>`
    select sql from store.sqlite_master where name = 'audit_guard_update'`.execute(db);
  await sql`drop trigger if exists audit_guard_update`.execute(db);
  const { rows: columns } = await sql<{ table: string; column: string }>`
    select tables.value as "table", columns.name as "column"
    from json_each(${JSON.stringify(TABLES.split(/\s+/))}) as tables, pragma_table_info(tables.value) as columns
    where lower(columns.type) = 'text'`.execute(db);
  for (const { table, column } of columns) {
    const bytes = sql`cast(${sql.ref(column)} as blob)`;
    // The longest go first, so that no escaped text meets an equal one that is yet to be escaped.
    const { rows } = await sql<{ row: number; hex: string }>`
      select rowid as row, hex(${bytes}) as hex from ${sql.table(table)}
      where instr(${bytes}, x'00') or instr(${bytes}, x'efbfbf') order by length(${bytes}) desc`.execute(db);
    for (const { row, hex } of rows) {
      // The connection escapes every text that it is given.
      const text = Buffer.from(hex, "hex").toString();
      await sql`update ${sql.table(table)} set ${sql.ref(column)} = ${text} where rowid = ${row}`.execute(db);
    }
  }
  for (const guard of guards) await sql.raw(guard.sql).execute(db);
};
