import { addIndex, key, type Migration, partOf, required } from "./migration.ts";

export const tokens: Migration = async (db) => {
  await db.schema
    .createTable("tokens")
    .addColumn("id", "text", key)
    .addColumn("hash", "text", (column) => column.notNull().unique())
    .addColumn("name", "text", required)
    .addColumn("user_id", "text", partOf("users", { optional: true }))
    .addColumn("identity_id", "text", partOf("identities", { optional: true }))
    .addColumn("method", "text")
    .addColumn("factor_at", "bigint")
    .addColumn("roles", "text", required)
    .addColumn("permissions", "text")
    .addColumn("apps", "text")
    .addColumn("created_at", "bigint", required)
    .addColumn("expires_at", "bigint")
    .addColumn("last_seen_at", "bigint")
    .execute();
  for (const column of ["user_id", "identity_id", "expires_at"]) await addIndex(db, "tokens", column);
};
