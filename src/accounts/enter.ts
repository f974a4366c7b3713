import type { Audit } from "../audit/audit.ts";
import type { Actor } from "../audit/events.ts";
import { sha256 } from "../crypto/digest.ts";
import { randomId } from "../crypto/random.ts";
import type { Reason } from "../http/reasons/index.ts";
import type { Person } from "../policy/person.ts";
import type { Policy } from "../policy/policy.ts";
import { lockUser, type Tx } from "../store/store.ts";
import type { IdentityRow, UserRow } from "../store/tables/core.ts";
import { isBarred } from "./barred.ts";
import type { VerifiedIdentity } from "./identity.ts";
import { personOf } from "./people.ts";

export interface Entrance {
  policy: Policy;
  audit: Audit;
  by: Actor;
}

/** `userId` is set where the refused person has an account. */
export type Entered = { person: Person } | { refused: Reason; userId?: string };

/** Finds, binds or makes the account of a verified identity. Someone who may not enter gets no account. */
export async function enter(tx: Tx, entrance: Entrance, claims: VerifiedIdentity): Promise<Entered> {
  const { issuer, subject } = claims;
  const known = await tx.db
    .selectFrom("identities")
    .selectAll()
    .where("issuer", "=", issuer)
    .where("subject", "=", subject)
    .executeTakeFirst();
  if (known && (await lockUser(tx, known.user_id))) return returnTo(tx, entrance, claims, known);

  const invited = await invitedAccountFor(tx, claims);
  // Otherwise a disabled person could come back through a second provider.
  if (!invited && claims.email !== undefined && (await isBarred(tx.db, claims.email)))
    return { refused: "account_disabled" };
  const user = invited ?? newUser(randomId(), claims, tx.now);
  const identity = newIdentity(randomId(), user.id, claims, tx.now);
  const entered = admit(entrance.policy, personOf(user, identity), tx.now);
  if ("refused" in entered) return { ...entered, userId: invited?.id };

  if (!invited) await tx.db.insertInto("users").values(user).execute();
  await tx.db.insertInto("identities").values(identity).execute();
  await entrance.audit.record(tx, {
    ...entrance.by,
    event: invited ? "identity.bind" : "user.create",
    actor: user.id,
    subject: user.id,
    detail: { provider: claims.provider },
  });
  return entered;
}

/** With `store: none`, where the user id is derived from the identity so that every replica agrees on it. */
export function enterUnstored(policy: Policy, claims: VerifiedIdentity, now: number): Entered {
  const id = Buffer.from(sha256(JSON.stringify([claims.issuer, claims.subject])), "base64url").toString("hex", 0, 16);
  return admit(policy, personOf(newUser(id, claims, now), newIdentity(id, id, claims, now)), now);
}

/** What the provider says now is kept even if it bars the person, so that their sessions and tokens lose access too. */
async function returnTo(tx: Tx, entrance: Entrance, claims: VerifiedIdentity, known: IdentityRow): Promise<Entered> {
  const facts = factsOf(claims, tx.now);
  await tx.db.updateTable("identities").set(facts).where("id", "=", known.id).execute();
  const changed = (["provider", "email", "name", "groups", "traits"] as const).filter(
    (key) => known[key] !== facts[key],
  );
  const follows = {
    ...(changed.includes("email") && claims.email !== undefined && { email: claims.email }),
    ...(changed.includes("name") && claims.name !== undefined && { name: claims.name }),
  };
  const account = tx.db.selectFrom("users").selectAll().where("id", "=", known.user_id);
  const user = await account.executeTakeFirstOrThrow();
  // An invited account's address counts without a provider, so it follows only one that speaks for the new address.
  if (user.invited === 1 && !claims.ownsEmail) delete follows.email;
  if (Object.keys(follows).length > 0)
    await tx.db.updateTable("users").set(follows).where("id", "=", user.id).execute();
  if (changed.length > 0) {
    const entry = { ...entrance.by, actor: `provider:${claims.provider}`, subject: user.id, detail: { changed } };
    await entrance.audit.record(tx, { ...entry, event: "identity.change" });
  }
  tx.changed(user.id);
  const entered = admit(entrance.policy, personOf(user, { ...known, ...facts }), tx.now);
  return "refused" in entered ? { ...entered, userId: user.id } : entered;
}

/** The one case in which an address attaches an identity to an account. It never replaces an identity. */
async function invitedAccountFor(
  tx: Tx,
  { email, ownsEmail, provider, issuer }: VerifiedIdentity,
): Promise<UserRow | undefined> {
  if (email === undefined || !ownsEmail) return undefined;
  const found = await tx.db
    .selectFrom("users")
    .select("id")
    .where("email", "=", email)
    .where("invited", "=", 1)
    .where(({ not, exists, selectFrom }) => {
      const bound = selectFrom("identities").select("id").whereRef("user_id", "=", "users.id");
      // By issuer too, or renaming a provider would open every account to whoever has its address now.
      return not(exists(bound.where((row) => row.or([row("provider", "=", provider), row("issuer", "=", issuer)]))));
    })
    .orderBy("created_at")
    .executeTakeFirst();
  // Read under the lock, so that an account which is being disabled gains no identity and no session.
  if (!found || !(await lockUser(tx, found.id))) return undefined;
  return tx.db.selectFrom("users").selectAll().where("id", "=", found.id).executeTakeFirst();
}

function admit(policy: Policy, person: Person, now: number): Entered {
  const standing = policy.standingOf(person, "session", now);
  const refused = standing ? standing.refusal : "not_allowed";
  return refused ? { refused } : { person };
}

function newUser(id: string, { email, name }: VerifiedIdentity, now: number): UserRow {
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
  };
}

function newIdentity(id: string, userId: string, claims: VerifiedIdentity, now: number): IdentityRow {
  return {
    id,
    user_id: userId,
    issuer: claims.issuer,
    subject: claims.subject,
    created_at: now,
    ...factsOf(claims, now),
  };
}

function factsOf(
  claims: VerifiedIdentity,
  now: number,
): Omit<IdentityRow, "id" | "user_id" | "issuer" | "subject" | "created_at"> {
  return {
    provider: claims.provider,
    email: claims.email ?? null,
    name: claims.name ?? null,
    groups: JSON.stringify(claims.groups),
    groups_at: now,
    traits: JSON.stringify(claims.traits),
    verified_at: now,
  };
}
