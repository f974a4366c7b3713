import { sql } from "kysely";
import { addIndex, key, type Migration, partOf, required } from "./migration.ts";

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
  await addIndex(db, "audit", "at", "id");
  // The last two columns let the overview's chart be drawn from the index alone.
  await addIndex(db, "audit", "event", "at", "id", "outcome", "count");
  await addIndex(db, "audit", "outcome", "at", "id");
  for (const column of ["reason", "actor", "subject", "email", "app", "address", "request_id"]) {
    const index = db.schema.createIndex(`audit_${column}`).on("audit").columns([column, "at", "id"]);
    await index.where(sql.ref(column), "is not", null).execute();
  }

  await db.schema
    .createTable("audit_outbox")
    .addColumn("audit_id", "bigint", (column) => partOf("audit")(key(column)))
    .addColumn("attempts", "integer", required)
    .addColumn("due_at", "bigint", required)
    .execute();
  await addIndex(db, "audit_outbox", "due_at", "audit_id");

  // What the console pages and looks up by.
  for (const listed of ["users", "sessions", "tokens"]) await addIndex(db, listed, "created_at", "id");
  await addIndex(db, "identities", "email");

  const state = ["audit_kept_from", "audit_erasing", "admins"].map((name) => ({ name, value: 0 }));
  await db.insertInto("foyer_state").values(state).execute();
  for (const statement of dialect === "sqlite" ? SQLITE_GUARDS : POSTGRES_GUARDS) await sql.raw(statement).execute(db);
};

const COMPLAINT = "'the audit trail is append-only'";

/** Retention moves the mark, and only what lies before it can go. */
const IS_EXPIRED = "old.at < (select value from foyer_state where name = 'audit_kept_from')";

/** Erasure raises the flag for the length of its transaction, and even then a row can only come to say less. */
const IS_ERASURE = [
  "(select value from foyer_state where name = 'audit_erasing') = 1",
  ...["id", "at", "event", "outcome", "reason", "app", "count"].map(kept),
  ...["email", "address", "request_id", "detail"].map((column) => `(${kept(column)} or new.${column} is null)`),
  ...["actor", "subject"].map((column) => `(${kept(column)} or new.${column} like 'erased:%')`),
].join(" and ");

function kept(column: string): string {
  return `new.${column} is not distinct from old.${column}`;
}

const SQLITE_GUARDS = Object.entries({
  update: `(${IS_ERASURE}) is not true`,
  delete: `(${IS_EXPIRED}) is not true`,
  // INSERT OR REPLACE removes a row without running the trigger for deletes.
  insert: "exists (select 1 from audit where id = new.id)",
}).map(
  ([verb, isForbidden]) =>
    `create trigger audit_guard_${verb} before ${verb} on audit when ${isForbidden}
     begin select raise(abort, ${COMPLAINT}); end`,
);

const POSTGRES_GUARDS = [
  `create or replace function audit_guard() returns trigger language plpgsql as $$
   begin
     if tg_op = 'UPDATE' then if ${IS_ERASURE} then return new; end if; end if;
     if tg_op = 'DELETE' then if ${IS_EXPIRED} then return old; end if; end if;
     raise exception ${COMPLAINT};
   end $$`,
  "create trigger audit_guard before update or delete on audit for each row execute function audit_guard()",
  "create trigger audit_guard_truncate before truncate on audit execute function audit_guard()",
];
