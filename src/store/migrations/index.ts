import { type Kysely, sql } from "kysely";
import type { Tables } from "../tables/index.ts";
import { core } from "./001-core.ts";
import { tokens } from "./002-tokens.ts";
import { audit } from "./003-audit.ts";
import { factors } from "./004-factors.ts";
import { type Dialect, key, type Migration, required } from "./migration.ts";

/** Append only. A store's version is the number of these that it has had. */
const MIGRATIONS: readonly Migration[] = [core, tokens, audit, factors];

/** "foyer" in ASCII. */
const ADVISORY_LOCK = 0x666f796572;

/** Runs inside one transaction, so a crash or a refusal leaves the store as it was. */
export async function migrate(db: Kysely<Tables>, dialect: Dialect): Promise<void> {
  if (dialect === "postgres") await sql`select pg_advisory_xact_lock(${sql.lit(ADVISORY_LOCK)})`.execute(db);
  await db.schema
    .createTable("foyer_state")
    .ifNotExists()
    .addColumn("name", "text", key)
    .addColumn("value", "bigint", required)
    .execute();
  const row = await db.selectFrom("foyer_state").select("value").where("name", "=", "version").executeTakeFirst();
  const version = row?.value ?? 0;
  if (version === MIGRATIONS.length) return;
  if (version > MIGRATIONS.length) {
    throw new Error(
      `it was written by a newer Foyer (format ${version}; this release reads up to ${MIGRATIONS.length}). ` +
        "Upgrade Foyer, or restore a backup",
    );
  }
  for (const migration of MIGRATIONS.slice(version)) {
    await migration(db as unknown as Parameters<Migration>[0], dialect);
  }
  await db
    .insertInto("foyer_state")
    .values({ name: "version", value: MIGRATIONS.length })
    .onConflict((conflict) => conflict.column("name").doUpdateSet({ value: MIGRATIONS.length }))
    .execute();
}
