import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "kysely";
import { unname } from "../audit/erasure.ts";
import type { Actor } from "../audit/events.ts";
import type { Names } from "../audit/trail.ts";
import { isRefused, type Refused, refused } from "../http/reasons/index.ts";
import { EVERYONE } from "../store/feed.ts";
import type { Store } from "../store/store.ts";
import { keepingAnAdmin } from "./admins.ts";
import { type Account, standingsOf } from "./directory.ts";
import type { Force } from "./manage.ts";
import type { Office } from "./office.ts";

export interface Erased {
  /** What the person's audit rows now call them. */
  alias: string;
  /** False where a long reader kept old pages in SQLite's write-ahead log. */
  isScrubbed: boolean;
}

const CHECKPOINT_TRIES = 40;

/** Deletes the accounts with all that is part of them, and takes the person out of the audit trail. */
export async function erase(
  office: Office,
  by: Actor,
  names: Names,
  how: Force & { allowReturn?: boolean } = {},
): Promise<Erased | Refused> {
  const { store, audit } = office.records;
  const alias = await keepingAnAdmin(office, names.ids, how, async (tx, accounts) => {
    if (!how.allowReturn && accounts.some((account) => couldReturn(office, account)))
      return refused("erasure_would_admit");
    for (const id of names.ids) {
      await tx.db.deleteFrom("users").where("id", "=", id).execute();
      await tx.db.updateTable("changes").set({ owner: EVERYONE }).where("owner", "=", id).execute();
    }
    // Naming the person in the change feed would leave their id behind.
    tx.changed(EVERYONE);
    // Recorded first, so that this row is erased with the rest.
    await audit.record(tx, { ...by, event: "user.erase", subject: names.ids[0] });
    return unname(tx, names);
  });
  return isRefused(alias) ? alias : { alias, isScrubbed: await emptyWriteAheadLog(store) };
}

/** Whether being disabled may be all that keeps this person out. */
export function couldReturn(office: Office, account: Account): boolean {
  if (account.user.disabled_at === null) return false;
  // With no identity, nothing says what a provider would say of them.
  if (account.identities.length === 0) return office.live.config.providers.length > 0;
  const stranger = { ...account.user, disabled_at: null, invited: 0, groups: "[]", roles: "[]" };
  return [...standingsOf(office, { ...account, user: stranger }).values()].some(({ refusal }) => !refusal);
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
