// Ends the grants whose person could not get them any more, so that their apps are told without having to ask.
import { OPERATOR } from "../audit/events.ts";
import type { Records } from "../audit/records.ts";
import { isRefused, type Refused, refused } from "../http/errors/index.ts";
import type { Clock } from "../http/runtime.ts";
import { EVERYONE } from "../store/feed.ts";
import { preparedQuery } from "../store/prepared-query.ts";
import type { Db } from "../store/store.ts";
import { CODE_LIFE_MS, deleteGrants, type Grant } from "./grants.ts";
import { judgeGrant, type Settings } from "./judge.ts";
import { lockGrant } from "./queries.ts";
import { NEW_GRANT, reviewTimeOf } from "./tokens.ts";

const BATCH = 100;

/** A review moves or deletes each of these, so they need no cursor, and can be read by their index. */
const dueGrants = preparedQuery((db, { dueAt }: { dueAt: number }) =>
  db.selectFrom("oauth_grants").selectAll().where("review_at", "<=", dueAt).orderBy("review_at").limit(BATCH),
);
const oneGrant = preparedQuery((db, { id }: { id: string }) =>
  db.selectFrom("oauth_grants").selectAll().where("id", "=", id),
);
const allGrants = preparedQuery((db, { after }: { after: string }) =>
  db.selectFrom("oauth_grants").selectAll().where("id", ">", after).orderBy("id").limit(BATCH),
);
const grantsOfPerson = preparedQuery((db, { owner, after }: { owner: string; after: string }) =>
  db
    .selectFrom("oauth_grants")
    .selectAll()
    .where("user_id", "=", owner)
    .where("id", ">", after)
    .orderBy("id")
    .limit(BATCH),
);

export interface ReviewContext {
  readonly records: Records;
  /** The configuration in force. It is read anew for each grant. */
  readonly compiled: Settings;
  readonly clock: Clock;
}

/** The grants of one person or of `EVERYONE`, one `NEW_GRANT`, or those that time alone may have ended. */
export type Selection = { owner: string } | { dueAt: number };

/** Reviews a batch of grants that follow `after` by id, and returns the last id where there may be more. */
export async function reviewGrants(
  context: ReviewContext,
  which: Selection,
  after: string,
): Promise<string | undefined> {
  const batch = await nextBatch(context.records.store.db, which, after);
  for (const grant of batch) await review(context, grant);
  return batch.length === BATCH ? batch.at(-1)?.id : undefined;
}

function nextBatch(db: Db, which: Selection, after: string): Promise<Grant[]> {
  if ("dueAt" in which) return dueGrants(db, which);
  if (which.owner.startsWith(NEW_GRANT)) return oneGrant(db, { id: which.owner.slice(NEW_GRANT.length) });
  return which.owner === EVERYONE ? allGrants(db, { after }) : grantsOfPerson(db, { owner: which.owner, after });
}

async function review(context: ReviewContext, seen: Grant): Promise<void> {
  const { records, clock } = context;
  const firstLook = await nextReviewOf(records.store.db, context.compiled, seen, clock());
  // Most grants pass, and need no write unless their time of review has come or has moved closer.
  if (!isRefused(firstLook) && firstLook >= seen.review_at && seen.review_at > clock()) return;
  await records.store.write(async (tx) => {
    // The first look was no snapshot: a new sign-in may have moved the grant to another session between its queries.
    const grant = await lockGrant(tx.db, seen.id);
    if (!grant) return;
    const row = tx.db.updateTable("oauth_grants").where("id", "=", seen.id);
    const outcome = await nextReviewOf(tx.db, context.compiled, grant, tx.now);
    if (isRefused(outcome)) await deleteGrants(tx, records, OPERATOR, { id: grant.id }, outcome.refused);
    else await row.set({ review_at: Math.max(outcome, tx.now + 1) }).execute();
  });
}

async function nextReviewOf(db: Db, settings: Settings, grant: Grant, now: number): Promise<number | Refused> {
  // A code is judged when it is redeemed.
  const codeEndsAt = grant.created_at + CODE_LIFE_MS;
  if (grant.used_at === null) return now < codeEndsAt ? codeEndsAt : refused("invalid_grant");
  const holder = await judgeGrant(db, settings, grant, now);
  return isRefused(holder) ? holder : reviewTimeOf(holder.validUntil);
}
