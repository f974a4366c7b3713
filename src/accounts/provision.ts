// Finds, binds or creates the account of someone who signs in, and stores their provider's claims.
import type { Audit } from "../audit/audit.ts";
import type { Actor } from "../audit/events.ts";
import { sha256 } from "../crypto/digest.ts";
import { randomId } from "../crypto/random.ts";
import type { Reason } from "../http/errors/index.ts";
import type { Person } from "../policy/person.ts";
import type { Policy } from "../policy/policy.ts";
import { lockUser, type Tx } from "../store/store.ts";
import type { Claims, IdentityRow, UserRow } from "../store/tables/core.ts";
import { hasAccessEnded, NO_ENDS } from "./access-ends.ts";
import { accountsWithIds } from "./account.ts";
import { isBlocked } from "./blocked-emails.ts";
import type { IdentityClaims, VerifiedIdentity } from "./identity.ts";
import { asStatedBy, personOf } from "./load-person.ts";
import { binds } from "./ways-in.ts";

export interface ProvisionContext {
  policy: Policy;
  audit: Audit;
  by: Actor;
}

/** `userId` is set where the refused person has an account. */
export type ProvisionedAccount = { person: Person } | { refused: Reason; userId?: string };

/** Finds, binds or makes the account of a verified identity. It decides first, and writes only for someone who may enter. */
export async function provisionAccount(
  tx: Tx,
  context: ProvisionContext,
  claims: VerifiedIdentity,
): Promise<ProvisionedAccount> {
  const { issuer, subject } = claims;
  const stored = await tx.db
    .selectFrom("identities")
    .select(["id", "user_id"])
    .where("issuer", "=", issuer)
    .where("subject", "=", subject)
    .executeTakeFirst();
  if (stored && (await lockUser(tx, stored.user_id))) {
    // Read again under the lock, since another sign-in or an unbinding may have come first.
    const identity = await tx.db.selectFrom("identities").selectAll().where("id", "=", stored.id).executeTakeFirst();
    if (identity) return updateReturningAccount(tx, context, claims, identity);
  }

  const invited = await invitedAccountFor(tx, context.policy, claims);
  if (await isBlocked(tx.db, claims.email)) return { refused: "account_disabled", userId: invited?.id };
  const user = invited ?? newUser(randomId(), claims, tx.now);
  const identity = newIdentity(randomId(), user.id, claims, tx.now);
  const admission = admit(context.policy, personOf(user, identity), tx.now);
  if ("refused" in admission) return { ...admission, userId: invited?.id };

  if (!invited) await tx.db.insertInto("users").values(user).execute();
  await tx.db.insertInto("identities").values(identity).execute();
  await context.audit.record(tx, {
    ...context.by,
    event: invited ? "identity.bind" : "user.create",
    actor: user.id,
    subject: user.id,
    detail: { provider: claims.provider },
  });
  return admission;
}

/** With `store: none`, where the user id is derived from the identity so that every replica agrees on it. */
export function provisionUnstoredAccount(policy: Policy, claims: VerifiedIdentity, now: number): ProvisionedAccount {
  const id = Buffer.from(sha256(JSON.stringify([claims.issuer, claims.subject])), "base64url").toString("hex", 0, 16);
  return admit(policy, personOf(newUser(id, claims, now), newIdentity(id, id, claims, now)), now);
}

async function updateReturningAccount(
  tx: Tx,
  context: ProvisionContext,
  claims: VerifiedIdentity,
  stored: IdentityRow,
): Promise<ProvisionedAccount> {
  const user = await tx.db.selectFrom("users").selectAll().where("id", "=", stored.user_id).executeTakeFirstOrThrow();
  if (user.disabled_at !== null) return { refused: "account_disabled", userId: user.id };
  const newClaims = claimColumnsOf(claims, tx.now);
  const before = await asStatedBy(tx.db, stored, claims.provider);
  const admission = admit(
    context.policy,
    personOf({ ...user, access_ends_at: null }, { ...stored, ...newClaims }),
    tx.now,
  );
  if (hasAccessEnded(user, tx.now)) {
    // Otherwise an extension would let a passkey in with claims that the provider has since replaced.
    const refusal = "refused" in admission ? admission.refused : "reverify_required";
    if (before) await suspendClaims(tx, context, before, newClaims, refusal);
    return { refused: "access_ended", userId: user.id };
  }
  if ("refused" in admission && before) await suspendClaims(tx, context, before, newClaims, admission.refused);
  const isNewEmail = newClaims.email !== (before ?? stored).email;
  if (isNewEmail && (await isBlocked(tx.db, claims.email))) return { refused: "account_disabled", userId: user.id };
  if ("refused" in admission) return { ...admission, userId: user.id };

  if (stored.provider !== claims.provider) await setClaimsAside(tx, stored, claims.provider);
  await tx.db.updateTable("identities").set(newClaims).where("id", "=", stored.id).execute();
  const changed = differences(stored, newClaims);
  const userUpdates = {
    ...(changed.includes("email") && claims.email !== undefined && { email: claims.email }),
    ...(changed.includes("name") && claims.name !== undefined && { name: claims.name }),
  };
  // An invited account's email address counts without a provider, so only a provider that is authoritative for the new
  // email address may change it.
  if (user.invited === 1 && (!claims.ownsEmail || !isNewEmail)) delete userUpdates.email;
  if (Object.keys(userUpdates).length > 0)
    await tx.db.updateTable("users").set(userUpdates).where("id", "=", user.id).execute();
  if (changed.length > 0) await noteChange(tx, context, claims.provider, user.id, { changed });
  tx.changed(user.id);
  return admission;
}

/**
 * The provider has taken back what it said, and the sign-in is refused. None of that is stored, but the
 * sessions, tokens and passkeys that rest on the earlier claims are refused too, until a sign-in is admitted again.
 */
async function suspendClaims(
  tx: Tx,
  context: ProvisionContext,
  before: IdentityRow,
  newClaims: Claims,
  refusal: Reason,
): Promise<void> {
  const changed = differences(before, newClaims).filter((key) => key !== "name");
  // Claims that only wait for a new sign-in take the reason for which that sign-in is refused.
  if ((changed.length === 0 && before.refusal !== "reverify_required") || before.refusal === refusal) return;
  const { id, provider, user_id } = before;
  const latest = tx.db.updateTable("identities").where("id", "=", id);
  const other = tx.db.updateTable("provider_claims").where("identity_id", "=", id);
  await latest.where("provider", "=", provider).set({ refusal }).execute();
  await other.where("provider", "=", provider).set({ refusal }).execute();
  await noteChange(tx, context, provider, user_id, { changed, refusal });
  tx.changed(user_id);
}

/** Keeps the claims of the provider that was used last, for its sessions and tokens, as `next` takes its place. */
async function setClaimsAside(tx: Tx, stored: IdentityRow, next: string): Promise<void> {
  const { id, user_id, provider, email, name, groups, groups_at, traits, verified_at, refusal } = stored;
  const others = tx.db.deleteFrom("provider_claims").where("identity_id", "=", id);
  await others.where("provider", "in", [provider, next]).execute();
  await tx.db
    .insertInto("provider_claims")
    .values({ identity_id: id, user_id, provider, email, name, groups, groups_at, traits, verified_at, refusal })
    .execute();
}

function differences(before: Claims, after: Claims): string[] {
  return (["provider", "email", "name", "groups", "traits"] as const).filter((key) => before[key] !== after[key]);
}

async function noteChange(
  tx: Tx,
  { audit, by }: ProvisionContext,
  provider: string,
  subject: string,
  detail: { changed: string[]; refusal?: Reason },
): Promise<void> {
  await audit.record(tx, { ...by, actor: `provider:${provider}`, subject, detail, event: "identity.change" });
}

async function invitedAccountFor(tx: Tx, policy: Policy, claims: VerifiedIdentity): Promise<UserRow | undefined> {
  if (claims.email === undefined) return undefined;
  const invited = tx.db.selectFrom("users").select("id").where("email", "=", claims.email).where("invited", "=", 1);
  const ids = (await invited.orderBy("created_at").execute()).map(({ id }) => id);
  // Read under the lock, so that an account which is being disabled gains no identity and no session.
  for (const id of ids) await lockUser(tx, id);
  return (await accountsWithIds(tx.db, ids)).find((account) => binds(policy, claims, account))?.user;
}

function admit(policy: Policy, person: Person, now: number): ProvisionedAccount {
  const standing = policy.standingOf(person, "session", now);
  const refused = standing ? standing.refusal : "not_allowed";
  return refused ? { refused } : { person };
}

export function newUser(id: string, { email, name }: IdentityClaims, now: number): UserRow {
  return {
    id,
    email: email ?? null,
    name: name ?? null,
    invited: 0,
    groups: "[]",
    roles: "[]",
    created_at: now,
    signed_in_at: null,
    disabled_at: null,
    ...NO_ENDS,
  };
}

export function newIdentity(id: string, userId: string, claims: IdentityClaims, now: number): IdentityRow {
  return {
    id,
    user_id: userId,
    issuer: claims.issuer,
    subject: claims.subject,
    created_at: now,
    ...claimColumnsOf(claims, now),
  };
}

function claimColumnsOf(claims: IdentityClaims, now: number): Claims {
  return {
    provider: claims.provider,
    email: claims.email ?? null,
    name: claims.name ?? null,
    groups: JSON.stringify(claims.groups),
    groups_at: now,
    traits: JSON.stringify(claims.traits),
    verified_at: now,
    refusal: null,
  };
}
