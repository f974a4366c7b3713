import type { Actor } from "../audit/events.ts";
import type { Records } from "../audit/records.ts";
import type { Db, Store } from "../store/store.ts";

/** Stored tokens, seen from outside: listing, revoking and sweeping them. */

/** All that may be shown of a token. Times are ISO 8601. */
export interface TokenSummary {
  id: string;
  name: string;
  kind: "person" | "service";
  userId: string | null;
  email: string | null;
  roles: string[];
  /** For a person's token a limit, and null for none; likewise `apps`. */
  permissions: string[] | null;
  apps: string[] | null;
  createdAt: string;
  expiresAt: string | null;
  lastUsedAt: string | null;
}

/** Each key that is set narrows the choice. */
export interface TokenFilter {
  id?: string;
  hash?: string;
  userId?: string;
  /** Tokens that are limited to this app and no other. */
  onlyApp?: string;
}

export interface Page {
  limit: number;
  offset: number;
}

const SWEEP_BATCH = 1000;

/** The tokens that have not expired, newest first. */
export async function listTokens(db: Db, now: number, filter: TokenFilter = {}, page?: Page): Promise<TokenSummary[]> {
  const query = db
    .selectFrom("tokens")
    .leftJoin("users", "users.id", "tokens.user_id")
    .selectAll("tokens")
    .select("users.email")
    .where((row) => row.and(columnsOf(filter)))
    .where((row) => row.or([row("expires_at", "is", null), row("expires_at", ">", now)]))
    .orderBy("tokens.created_at", "desc")
    .orderBy("tokens.id");
  const rows = await (page ? query.limit(page.limit).offset(page.offset) : query).execute();
  return rows.map((row) => ({
    id: row.id,
    name: row.name,
    kind: row.user_id === null ? "service" : "person",
    userId: row.user_id,
    email: row.email,
    roles: JSON.parse(row.roles) as string[],
    permissions: JSON.parse(row.permissions ?? "null") as string[] | null,
    apps: JSON.parse(row.apps ?? "null") as string[] | null,
    createdAt: new Date(row.created_at).toISOString(),
    expiresAt: timeOf(row.expires_at),
    lastUsedAt: timeOf(row.last_seen_at),
  }));
}

/** Says whether there was such a token. Where `by` names no actor, the token's owner is recorded as one. */
export function revokeToken(
  { store, audit }: Records,
  by: Actor,
  which: TokenFilter & ({ id: string } | { hash: string }),
): Promise<boolean> {
  return store.write(async (tx) => {
    const revoked = await tx.db
      .deleteFrom("tokens")
      .where((row) => row.and(columnsOf(which)))
      .returning(["id", "name", "user_id"])
      .executeTakeFirst();
    if (!revoked) return false;
    tx.changed(revoked.user_id ?? revoked.id);
    const subject = revoked.user_id ?? `service:${revoked.name}`;
    const detail = { token: revoked.id };
    await audit.record(tx, { ...by, actor: by.actor ?? subject, event: "token.revoke", subject, detail });
    return true;
  });
}

/** Deletes a batch of expired tokens, and says whether there may be more. */
export function sweepTokens(store: Store): Promise<boolean> {
  return store.write(async ({ db, now }) => {
    const over = db.selectFrom("tokens").select("id").where("expires_at", "<=", now).limit(SWEEP_BATCH);
    const { numDeletedRows } = await db.deleteFrom("tokens").where("id", "in", over).executeTakeFirst();
    return numDeletedRows >= SWEEP_BATCH;
  });
}

/** Kysely leaves out the columns whose value is undefined. */
function columnsOf({ id, hash, userId, onlyApp }: TokenFilter): Record<string, string | undefined> {
  return { "tokens.id": id, hash, user_id: userId, apps: onlyApp && JSON.stringify([onlyApp]) };
}

export function timeOf(at: number | null): string | null {
  return at === null ? null : new Date(at).toISOString();
}
