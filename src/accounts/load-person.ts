// Builds a `Person` from the stored rows of an account and one of its identities.
import type { Reason } from "../http/errors/index.ts";
import type { Approval, Identity, Person, TimedGrant, Traits } from "../policy/person.ts";
import { rowByKey } from "../store/row-by-key.ts";
import type { Db } from "../store/store.ts";
import type { IdentityRow, ProviderClaimsRow, UserRow } from "../store/tables/core.ts";

const userById = rowByKey((db, id) => db.selectFrom("users").selectAll().where("id", "=", id));
const identityById = rowByKey((db, id) => db.selectFrom("identities").selectAll().where("id", "=", id));

/**
 * The person as they came in through `identityId`, with the claims that count for `method`.
 * Undefined once any of that is gone.
 */
export async function loadPerson(
  db: Db,
  userId: string,
  identityId: string | null,
  method: string | null = null,
): Promise<Person | undefined> {
  const user = await userById(db, userId);
  if (!user) return undefined;
  if (identityId === null) return passkeyPersonOf(user, user.invited === 1 ? await identitiesOf(db, userId) : []);
  const latest = await identityById(db, identityId);
  if (latest?.user_id !== userId) return undefined;
  const identity = await asStatedBy(db, latest, method);
  return identity && personOf(user, identity);
}

/**
 * The identity with the claims of the provider that `method` names; for a passkey, with those of the latest sign-in.
 * Undefined where the person has never come through that provider.
 */
export async function asStatedBy(
  db: Db,
  identity: IdentityRow,
  method: string | null,
): Promise<IdentityRow | undefined> {
  if (method === null || method === "passkey" || method === identity.provider) return identity;
  const others = db.selectFrom("provider_claims").selectAll().where("identity_id", "=", identity.id);
  const claims = await others.where("provider", "=", method).executeTakeFirst();
  return claims && withClaims(identity, claims);
}

export function withClaims(identity: IdentityRow, { identity_id: _, ...claims }: ProviderClaimsRow): IdentityRow {
  return { ...identity, ...claims };
}

export function personOf(user: UserRow, identity: IdentityRow | undefined): Person {
  return {
    id: user.id,
    email: (identity ?? user).email ?? undefined,
    name: identity?.name ?? user.name ?? undefined,
    invited: user.invited === 1,
    disabled: user.disabled_at !== null,
    groups: JSON.parse(user.groups) as string[],
    roles: JSON.parse(user.roles) as string[],
    ...(user.timed_grants !== null && { timedGrants: JSON.parse(user.timed_grants) as TimedGrant[] }),
    ...(user.access_ends_at !== null && { accessEndsAt: user.access_ends_at }),
    ...(user.approval !== null && { approval: JSON.parse(user.approval) as Approval }),
    identity: identity && identityOf(identity),
  };
}

/** An invited account as its passkey signs it in, which is through none of its `identities`. */
export function passkeyPersonOf(user: UserRow, identities: readonly IdentityRow[]): Person {
  const person = personOf(user, undefined);
  const directoryIdentities = identities
    .map((row) => ({ identity: identityOf(row), email: row.email ?? undefined }))
    .filter(({ identity }) => identity.traits.directoryGroups);
  return directoryIdentities.length > 0 ? { ...person, directoryIdentities } : person;
}

export function identitiesOf(db: Db, userId: string): Promise<IdentityRow[]> {
  return db.selectFrom("identities").selectAll().where("user_id", "=", userId).orderBy("created_at").execute();
}

function identityOf({ id, provider, issuer, subject, groups, groups_at, traits, refusal }: IdentityRow): Identity {
  return {
    id,
    provider,
    issuer,
    subject,
    groups: JSON.parse(groups) as string[],
    groupsAt: groups_at,
    traits: JSON.parse(traits) as Traits,
    ...(refusal !== null && { refusal: refusal as Reason }),
  };
}
