import { randomId } from "../../crypto/random.ts";
import { addIndex, key, type Migration, partOf, required } from "./migration.ts";

export const core: Migration = async (db) => {
  await db.schema
    .createTable("changes")
    .addColumn("seq", "bigint", key)
    .addColumn("owner", "text", required)
    .addColumn("mark", "text", required)
    .execute();
  await db.insertInto("changes").values({ seq: 0, owner: "*", mark: randomId() }).execute();
  await db.insertInto("foyer_state").values({ name: "last_change", value: 0 }).execute();

  await db.schema
    .createTable("shelf")
    .addColumn("key", "text", key)
    .addColumn("value", "text", required)
    .addColumn("hits", "integer", required)
    .addColumn("expires_at", "bigint", required)
    .execute();
  await addIndex(db, "shelf", "expires_at");

  await db.schema
    .createTable("users")
    .addColumn("id", "text", key)
    .addColumn("email", "text")
    .addColumn("name", "text")
    .addColumn("invited", "integer", required)
    .addColumn("groups", "text", required)
    .addColumn("roles", "text", required)
    .addColumn("created_at", "bigint", required)
    .addColumn("signed_in_at", "bigint")
    .addColumn("disabled_at", "bigint")
    .execute();
  await addIndex(db, "users", "email");

  await db.schema
    .createTable("identities")
    .addColumn("id", "text", key)
    .addColumn("user_id", "text", partOf("users"))
    .addColumn("issuer", "text", required)
    .addColumn("subject", "text", required)
    .addColumn("provider", "text", required)
    .addColumn("email", "text")
    .addColumn("name", "text")
    .addColumn("groups", "text", required)
    .addColumn("groups_at", "bigint", required)
    .addColumn("traits", "text", required)
    .addColumn("created_at", "bigint", required)
    .addColumn("verified_at", "bigint", required)
    .addUniqueConstraint("identities_person", ["issuer", "subject"])
    .addUniqueConstraint("identities_one_per_provider", ["user_id", "provider"])
    .execute();

  await db.schema
    .createTable("sessions")
    .addColumn("id", "text", key)
    .addColumn("user_id", "text", partOf("users"))
    .addColumn("identity_id", "text", partOf("identities", { optional: true }))
    .addColumn("method", "text", required)
    .addColumn("password_stamp", "text")
    .addColumn("provider_session", "text")
    .addColumn("secret_id", "text", required)
    .addColumn("address", "text")
    .addColumn("user_agent", "text")
    .addColumn("created_at", "bigint", required)
    .addColumn("verified_at", "bigint", required)
    .addColumn("last_seen_at", "bigint", required)
    .execute();
  for (const column of ["user_id", "identity_id", "provider_session", "created_at", "last_seen_at"]) {
    await addIndex(db, "sessions", column);
  }

  await db.schema
    .createTable("session_cookies")
    .addColumn("hash", "text", key)
    .addColumn("session_id", "text", partOf("sessions"))
    .addColumn("host", "text", required)
    .addColumn("factor_at", "bigint")
    .addColumn("created_at", "bigint", required)
    .execute();
  await addIndex(db, "session_cookies", "session_id");
};
