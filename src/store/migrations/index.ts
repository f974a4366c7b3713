// Lists the migrations and brings a store up to this release's schema.
import { type Kysely, sql } from "kysely";
import type { Backend } from "../backend.ts";
import type { Tables } from "../tables/index.ts";
import { core } from "./001-core.ts";
import { tokens } from "./002-tokens.ts";
import { audit } from "./003-audit.ts";
import { factors } from "./004-factors.ts";
import { blocks } from "./005-blocks.ts";
import { oauth } from "./006-oauth.ts";
import { guests } from "./007-guests.ts";
import { escapedTexts } from "./008-escape-nul.ts";
import { type Dialect, key, type Migration, required } from "./migration.ts";

/** Only ever append to this list. A store's version is the number of these migrations that have run on it. */
const MIGRATIONS: readonly Migration[] = [core, tokens, audit, factors, blocks, oauth, guests, escapedTexts];

/** The schema version that this release reads and writes. */
export const SCHEMA_VERSION = MIGRATIONS.length;

/** "foyer" in ASCII. */
const ADVISORY_LOCK = 0x666f796572;

/** The store's version, found without a write or a lock. Throws where this release must leave the store alone. */
export async function versionOf(db: Kysely<Tables>, dialect: Dialect): Promise<number> {
  const stateTableQuery =
    dialect === "sqlite"
      ? sql`select 1 from sqlite_master where name = 'foyer_state'`
      : sql`select 1 from pg_tables where tablename = 'foyer_state' and schemaname = any(current_schemas(false))`;
  if ((await stateTableQuery.execute(db)).rows.length === 0) return 0;
  const row = await db.selectFrom("foyer_state").select("value").where("name", "=", "version").executeTakeFirst();
  const version = row?.value ?? 0;
  if (version <= MIGRATIONS.length) return version;
  throw new Error(
    `it was written by a newer Foyer (schema version ${version}; this release reads up to ${MIGRATIONS.length}). ` +
      "Upgrade Foyer, or restore a backup",
  );
}

/** Migrates in one transaction, so a crash or a refusal leaves the store as it was. */
export async function migrate({ dialect, forFeed, forMigrations }: Backend): Promise<void> {
  if ((await versionOf(forFeed, dialect)) === MIGRATIONS.length) return;
  await forMigrations.transaction().execute(async (db) => {
    if (dialect === "postgres") await sql`select pg_advisory_xact_lock(${sql.lit(ADVISORY_LOCK)})`.execute(db);
    // Another process may have done it in the meantime.
    const version = await versionOf(db, dialect);
    if (version === 0) {
      await db.schema
        .createTable("foyer_state")
        .addColumn("name", "text", key)
        .addColumn("value", "bigint", required)
        .execute();
      await db.insertInto("foyer_state").values({ name: "version", value: 0 }).execute();
    }
    for (const migration of MIGRATIONS.slice(version)) {
      await migration(db as unknown as Parameters<Migration>[0], dialect);
    }
    await db.updateTable("foyer_state").set({ value: MIGRATIONS.length }).where("name", "=", "version").execute();
  });
}
