// Prepares the queries that every code grant and refresh grant runs.
import type { Insertable } from "kysely";
import { preparedQuery } from "../store/prepared-query.ts";
import { rowByKey } from "../store/row-by-key.ts";
import type { GrantRow } from "../store/tables/oauth.ts";

interface GrantAt {
  id: string;
  at: number;
}

export const insertGrant = preparedQuery((db, grant: Insertable<GrantRow>) =>
  db.insertInto("oauth_grants").values(grant),
);

export const grantByCode = rowByKey((db, hash) =>
  db.selectFrom("oauth_grants").selectAll().where("code_hash", "=", hash),
);

export const grantByRefreshFamily = rowByKey((db, hash) =>
  db.selectFrom("oauth_grants").selectAll().where("refresh_hash", "=", hash),
);

export const countGrantsOfPerson = rowByKey((db, userId) =>
  db.selectFrom("oauth_grants").select(db.fn.countAll().as("count")).where("user_id", "=", userId),
);

/** The update changes nothing. It locks the row against a sign-out, which does not lock the user. */
export const lockGrant = rowByKey((db, id) =>
  db
    .updateTable("oauth_grants")
    .set((row) => ({ client_id: row.ref("client_id") }))
    .where("id", "=", id)
    .returningAll(),
);

export const markGrantUsed = preparedQuery((db, use: GrantAt & { familyHash: string; reviewAt: number }) =>
  db
    .updateTable("oauth_grants")
    .set({ used_at: use.at, refresh_hash: use.familyHash, nonce: null, review_at: use.reviewAt })
    .where("id", "=", use.id),
);

export const sessionOfGrant = rowByKey((db, id) =>
  db.selectFrom("sessions").select(["created_at", "last_seen_at", "secret_id"]).where("id", "=", id),
);

export const insertTokens = preparedQuery(
  (db, issue: GrantAt & { accessHash: string; accessEndsAt: number; refreshHash: string }) => {
    const ofGrant = { grant_id: issue.id, created_at: issue.at };
    return db.insertInto("oauth_tokens").values([
      { ...ofGrant, kind: "access", hash: issue.accessHash, expires_at: issue.accessEndsAt },
      { ...ofGrant, kind: "refresh", hash: issue.refreshHash, expires_at: null },
    ]);
  },
);

export const tokensNewestFirst = preparedQuery((db, { id }: { id: string }) =>
  db
    .selectFrom("oauth_tokens")
    .select(["hash", "kind", "created_at", "expires_at"])
    .where("grant_id", "=", id)
    .orderBy("created_at", "desc"),
);

export const deleteExpiredTokens = preparedQuery((db, { id, at }: GrantAt) =>
  db.deleteFrom("oauth_tokens").where("grant_id", "=", id).where("expires_at", "<=", at),
);

/** Makes the grant's unspent refresh tokens expire `at` that time. */
export const spendRefreshTokens = preparedQuery((db, { id, at }: GrantAt) =>
  db.updateTable("oauth_tokens").set({ expires_at: at }).where("grant_id", "=", id).where("expires_at", "is", null),
);
