// Starts, lists and ends grants. A grant is one person's sign-in at one client, and all its tokens end with it.
import type { SelectQueryBuilder } from "kysely";
import type { Actor } from "../audit/events.ts";
import type { Records } from "../audit/records.ts";
import { sha256 } from "../crypto/digest.ts";
import { randomId, randomToken } from "../crypto/random.ts";
import type { Reason } from "../http/errors/index.ts";
import { authTimeOf, type Session } from "../sessions/session.ts";
import { writeInGroup } from "../store/group-commit.ts";
import { type Db, lockUser, type Tx } from "../store/store.ts";
import type { Tables } from "../store/tables/index.ts";
import type { GrantRow } from "../store/tables/oauth.ts";
import type { Client } from "./clients.ts";
import { countGrantsOfPerson, insertGrant, sessionOfGrant } from "./queries.ts";

export type Grant = GrantRow;

export interface GrantTerms {
  session: Session;
  /** The browser's IP address, where it is known. A rule's `networks` is compared with it at each use of the grant. */
  address: string | undefined;
  client: Client;
  app: string;
  redirectUri: string;
  scope: string;
  codeChallenge: string | undefined;
  nonce: string | undefined;
  resource?: string;
  /** How long the grant lasts, whatever becomes of the session. Without this it ends with the session. */
  lifeMs?: number;
}

/** Why a grant was ended, as the audit trail records it: who chose to end it, what was replayed, or what refused it. */
export type EndCause = "person" | "admin" | "client" | "code_reused" | "refresh_token_reused" | "too_many" | Reason;

export const CODE_LIFE_MS = 60_000;
/** It bounds what one person can add to the store. */
const GRANTS_PER_PERSON = 500;

/** Returns the authorization code, or undefined where the session has just ended. */
export function startGrant(records: Records, by: Actor, terms: GrantTerms): Promise<string | undefined> {
  const { session, client, lifeMs } = terms;
  const code = randomToken();
  return writeInGroup(records.store, async (tx) => {
    // Disabling a person and declaring an incident take this lock too, so neither can miss the new grant.
    await lockUser(tx, session.userId);
    if (!(await sessionOfGrant(tx.db, session.id))) return;
    await makeRoom(tx, records, by, session.userId);
    await insertGrant(tx.db, {
      id: randomId(),
      user_id: session.userId,
      identity_id: session.identityId,
      session_id: lifeMs === undefined ? session.id : null,
      client_id: client.id,
      client_name: client.name,
      app: terms.app,
      resource: terms.resource,
      redirect_uri: terms.redirectUri,
      scope: terms.scope,
      method: session.method,
      password_stamp: session.passwordStamp,
      factor_at: session.factorAt,
      authenticated_at: authTimeOf(session),
      verified_at: session.verifiedAt,
      address: terms.address,
      code_hash: sha256(code),
      code_challenge: terms.codeChallenge,
      nonce: terms.nonce,
      created_at: tx.now,
      expires_at: lifeMs === undefined ? null : tx.now + lifeMs,
      review_at: tx.now + CODE_LIFE_MS,
    });
    return code;
  });
}

/** Unredeemed codes go first, so that a page which keeps asking for codes signs the person out of nothing. */
async function makeRoom(tx: Tx, records: Records, by: Actor, userId: string): Promise<void> {
  if (Number((await countGrantsOfPerson(tx.db, userId))?.count) < GRANTS_PER_PERSON) return;
  const theirs = tx.db.selectFrom("oauth_grants").select(["id", "used_at"]).where("user_id", "=", userId);
  const rows = await theirs.orderBy("created_at").execute();
  // On PostgreSQL, a sign-out may have ended some since they were counted.
  if (rows.length < GRANTS_PER_PERSON) return;
  const leastUsed = rows.reduce((least, row) => ((row.used_at ?? 0) < (least.used_at ?? 0) ? row : least));
  await deleteGrants(tx, records, by, { id: leastUsed.id }, "too_many");
}

/** The start of a query for the grants whose code has been redeemed. */
export function activeGrants(db: Db): SelectQueryBuilder<Tables, "oauth_grants", object> {
  return db.selectFrom("oauth_grants").where("oauth_grants.used_at", "is not", null);
}

/** One grant, or all of a person's. With both keys it is that grant only if it is that person's. */
export type GrantFilter = { id: string; userId?: string } | { id?: string; userId: string };

/** Returns how many grants there were. Their apps are told by back-channel logout. */
export async function endGrants(records: Records, by: Actor, which: GrantFilter, cause: EndCause): Promise<number> {
  // Anyone who is signed in can ask this at will, so a miss does not take the write lock.
  if (!(await matching(records.store.db, which).limit(1).executeTakeFirst())) return 0;
  return records.store.write((tx) => deleteGrants(tx, records, by, which, cause));
}

/** As `endGrants`, inside a transaction. */
export async function deleteGrants(
  tx: Tx,
  { audit }: Records,
  by: Actor,
  which: GrantFilter,
  cause: EndCause,
): Promise<number> {
  const ended = await tx.db
    .deleteFrom("oauth_grants")
    .where("id", "in", matching(tx.db, which))
    .returning(["id", "user_id", "app", "used_at"])
    .execute();
  for (const { id, user_id, app } of ended.filter(({ used_at }) => used_at !== null)) {
    tx.changed(user_id);
    await audit.record(tx, { ...by, event: "grant.end", subject: user_id, app, detail: { grant: id, cause } });
  }
  return ended.length;
}

function matching(db: Db, { id, userId }: GrantFilter): SelectQueryBuilder<Tables, "oauth_grants", { id: string }> {
  let grants = db.selectFrom("oauth_grants").select("id");
  if (id !== undefined) grants = grants.where("id", "=", id);
  return userId === undefined ? grants : grants.where("user_id", "=", userId);
}
