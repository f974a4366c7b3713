import type { Config } from "../config/config.ts";
import { isRefused, type Refused, refused } from "../http/reasons/index.ts";
import type { Person } from "../policy/person.ts";
import type { Policy } from "../policy/policy.ts";
import type { Principal } from "../policy/principal.ts";
import type { Db } from "../store/store.ts";
import type { IdentityRow } from "../store/tables/core.ts";
import { factorsOf } from "./factors.ts";
import { passkeysOf } from "./passkeys.ts";
import { personOf } from "./people.ts";

/** How an account can be signed in to, under the configuration as it is now. */

export interface Holder {
  person: Person;
  principal: Principal;
  /** When their provider last vouched for them. */
  verifiedAt: number | undefined;
}

export function identitiesOf(db: Db, userId: string): Promise<IdentityRow[]> {
  return db.selectFrom("identities").selectAll().where("user_id", "=", userId).orderBy("created_at").execute();
}

/**
 * Whom a passkey of this account signs in. An invited account stands by itself. Any other is only ever its one
 * identity, so that the allowlist and `session.reverify` bind it as they bind a sign-in at the provider.
 */
export async function passkeyHolder(db: Db, policy: Policy, userId: string, now: number): Promise<Holder | Refused> {
  const user = await db.selectFrom("users").selectAll().where("id", "=", userId).executeTakeFirst();
  const [identity] = user?.invited === 0 ? await identitiesOf(db, userId) : [];
  if (!user || (user.invited === 0 && !identity)) return refused("not_allowed");
  const person = personOf(user, identity);
  const standing = policy.standingOf(person, "session", now);
  if (!standing || standing.refusal) return refused(standing?.refusal ?? "not_allowed");
  return { person, principal: standing.principal, verifiedAt: identity?.verified_at };
}

/** Whether the person could still sign in without one passkey or identity, named by its id. */
export async function hasWayInWithout(
  db: Db,
  { config, policy }: { config: Config; policy: Policy },
  userId: string,
  lostId: string,
  now: number,
): Promise<boolean> {
  const user = await db.selectFrom("users").selectAll().where("id", "=", userId).executeTakeFirstOrThrow();
  const opens = (identity: IdentityRow): boolean => {
    const standing = policy.standingOf(personOf(user, identity), "session", now);
    // An edge gate's identity makes no session, so it is no way to the account page.
    return identity.id !== lostId && identity.provider !== "edge" && standing !== undefined && !standing.refusal;
  };
  if ((await identitiesOf(db, userId)).some(opens)) return true;
  if (!config.passkeys || user.invited === 0) return false;
  const hasPasskey = (await passkeysOf(db, userId)).some(({ id }) => id !== lostId);
  return hasPasskey && !isRefused(await passkeyHolder(db, policy, userId, now));
}

/** Whether someone with no factor is shut out of `publicUrl`, and so of the console, until an operator sends a link. */
export function needsFactor({ firstFactor, apps, publicUrl }: Config): boolean {
  return firstFactor === "invitation" && apps.some(({ url, mfa }) => mfa && url === publicUrl);
}

/** `lost` is a passkey's id, or `totp`. */
export async function isLastNeededFactor(db: Db, config: Config, userId: string, lost: string): Promise<boolean> {
  if (!needsFactor(config)) return false;
  const { passkeys, totp } = await factorsOf(db, userId);
  const held = [...passkeys.map(({ id }) => id), ...(totp ? ["totp"] : [])];
  return held.length === 1 && held[0] === lost;
}
