import { addIndex, key, type Migration, partOf, required } from "./migration.ts";

export const factors: Migration = async (db) => {
  await db.schema
    .createTable("passkeys")
    .addColumn("id", "text", key)
    .addColumn("user_id", "text", partOf("users"))
    .addColumn("credential_id", "text", (column) => required(column).unique())
    .addColumn("public_key", "text", required)
    .addColumn("counter", "bigint", required)
    .addColumn("transports", "text", required)
    .addColumn("name", "text", required)
    .addColumn("created_at", "bigint", required)
    .addColumn("used_at", "bigint")
    .execute();
  await addIndex(db, "passkeys", "user_id");

  await db.schema
    .createTable("totp_seeds")
    .addColumn("user_id", "text", (column) => partOf("users")(column).primaryKey())
    .addColumn("sealed_seed", "text", required)
    .addColumn("secret_id", "text", required)
    .addColumn("last_step", "bigint", required)
    .addColumn("created_at", "bigint", required)
    .addColumn("used_at", "bigint")
    .execute();

  await db.schema
    .createTable("recovery_codes")
    .addColumn("hash", "text", key)
    .addColumn("user_id", "text", partOf("users"))
    .addColumn("created_at", "bigint", required)
    .execute();
  await addIndex(db, "recovery_codes", "user_id");

  await db.schema
    .createTable("invitations")
    .addColumn("user_id", "text", (column) => partOf("users")(column).primaryKey())
    .addColumn("hash", "text", (column) => required(column).unique())
    .addColumn("created_at", "bigint", required)
    .addColumn("expires_at", "bigint", required)
    .execute();
};
