// Erases a person's accounts and removes their name from the audit trail.
import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "kysely";
import { anonymiseInTrail } from "../audit/erasure.ts";
import type { Actor } from "../audit/events.ts";
import type { PersonIdentifiers } from "../audit/trail.ts";
import { namedGroups } from "../config/config.ts";
import { isRefused, type Refused, refused } from "../http/errors/index.ts";
import { EVERYONE } from "../store/feed.ts";
import type { Db, Store } from "../store/store.ts";
import { NO_ENDS } from "./access-ends.ts";
import { emailsOf } from "./blocked-emails.ts";
import type { AccountContext } from "./context.ts";
import { type Account, accountsKnownAs } from "./directory.ts";
import { keepingAnAdmin } from "./last-admin.ts";
import type { Force } from "./manage.ts";
import { admitsOnceVerified, firstWaysIn, waysIn } from "./ways-in.ts";

export interface Erased {
  /** What the person's audit rows now call them. */
  alias: string;
  /** False where a long reader kept old pages in SQLite's write-ahead log. */
  isScrubbed: boolean;
}

const CHECKPOINT_TRIES = 40;

/** Deletes the accounts with all that is part of them, and takes the person out of the audit trail. */
export async function erase(
  accountContext: AccountContext,
  by: Actor,
  names: PersonIdentifiers,
  how: Force & { allowReturn?: boolean } = {},
): Promise<Erased | Refused> {
  const { store, audit } = accountContext.records;
  const alias = await keepingAnAdmin(accountContext, names.ids, how, async (tx, accounts) => {
    for (const account of how.allowReturn ? [] : accounts) {
      if (await couldReturn(accountContext, tx.db, account, names.ids)) return refused("erasure_would_admit");
    }
    for (const id of names.ids) {
      await tx.db.deleteFrom("users").where("id", "=", id).execute();
      await tx.db.updateTable("changes").set({ owner: EVERYONE }).where("owner", "=", id).execute();
    }
    for (const email of names.emails) {
      await tx.db.deleteFrom("access_requests").where("user_id", "is", null).where("email", "=", email).execute();
    }
    // Naming the person in the change feed would leave their id behind.
    tx.changed(EVERYONE);
    // Recorded first, so that this row is erased with the rest.
    await audit.record(tx, { ...by, event: "user.erase", subject: names.ids[0] });
    return anonymiseInTrail(tx, names);
  });
  return isRefused(alias) ? alias : { alias, isScrubbed: await emptyWriteAheadLog(store) };
}

/** Whether erasing the accounts `erased` could admit this person, because only being disabled keeps them out. */
export async function couldReturn(
  { compiled, clock }: AccountContext,
  db: Db,
  account: Account,
  erased: readonly string[] = [account.user.id],
): Promise<boolean> {
  if (account.user.disabled_at === null) return false;
  const { config, policy } = compiled;
  const user = { ...account.user, ...NO_ENDS, disabled_at: null, invited: 0, groups: "[]", roles: "[]" };
  const used = waysIn(compiled, { ...account, user, hasPasskey: false, allBlockedEmails: new Set() }, clock());
  if (used.some(admitsOnceVerified)) return true;
  const isUsed = (method: string): boolean => used.some((way) => way.method === method);
  for (const email of emailsOf(policy, account)) {
    const invited = (await accountsKnownAs(db, config, email)).filter(({ user }) => !erased.includes(user.id));
    const admittingMethods = (groups: string[]): string[] =>
      firstWaysIn(compiled, config.apps, { email, isBlocked: false, invited, groups }, clock())
        .filter(({ standing }) => !standing.refusal)
        .map(({ method }) => method);
    // Where a provider has stated this email address, its real claims count instead of simulated ones. Claims that it
    // has withdrawn do not count, because the person may be able to change their email address back.
    const isStatedBy = (method: string): boolean =>
      used.some((way) => way.method === method && way.person.email === email && !way.person.identity?.refusal);
    const isInvited = invited.some(({ user }) => user.invited === 1);
    if (admittingMethods([]).some((method) => isInvited || !isStatedBy(method))) return true;
    // Nothing says which groups a provider that they have never used would put them in.
    if (admittingMethods([...namedGroups(config)]).some((method) => !isUsed(method))) return true;
  }
  return false;
}

/** SQLite overwrites what is deleted, but earlier copies of each page stay in the log until it is cut back. */
async function emptyWriteAheadLog({ db, dialect }: Store): Promise<boolean> {
  if (dialect !== "sqlite") return true;
  for (let tries = 0; tries < CHECKPOINT_TRIES; tries++) {
    const { rows } = await sql<{ busy: number }>`pragma wal_checkpoint(truncate)`.execute(db);
    if (rows[0]?.busy === 0) return true;
    await sleep(50);
  }
  return false;
}
