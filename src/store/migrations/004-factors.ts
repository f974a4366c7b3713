import { key, type Migration, partOf } from "./migration.ts";

export const factors: Migration = async (db) => {
  await db.schema
    .createTable("passkeys")
    .addColumn("id", "text", key)
    .addColumn("user_id", "text", partOf("users"))
    .execute();
};
