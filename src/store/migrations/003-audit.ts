import { addIndex, type Migration, required } from "./migration.ts";

export const audit: Migration = async (db, dialect) => {
  const table = db.schema.createTable("audit");
  await (dialect === "sqlite"
    ? table.addColumn("id", "integer", (column) => column.primaryKey().autoIncrement())
    : table.addColumn("id", "bigserial", (column) => column.primaryKey())
  )
    .addColumn("at", "bigint", required)
    .addColumn("event", "text", required)
    .addColumn("outcome", "text", required)
    .addColumn("reason", "text")
    .addColumn("actor", "text")
    .addColumn("subject", "text")
    .addColumn("email", "text")
    .addColumn("app", "text")
    .addColumn("address", "text")
    .addColumn("request_id", "text")
    .addColumn("detail", "text")
    .addColumn("count", "integer", required)
    .execute();
  await addIndex(db, "audit", "at");
};
