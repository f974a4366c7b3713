import type { Identity, Person, Traits } from "../policy/person.ts";
import { rowByKey } from "../store/row-by-key.ts";
import type { Db } from "../store/store.ts";
import type { IdentityRow, UserRow } from "../store/tables/core.ts";

const userById = rowByKey((db, id) => db.selectFrom("users").selectAll().where("id", "=", id));
const identityById = rowByKey((db, id) => db.selectFrom("identities").selectAll().where("id", "=", id));

/** The person as they came in through `identityId`. Undefined once either is gone. */
export async function loadPerson(db: Db, userId: string, identityId: string | null): Promise<Person | undefined> {
  const user = await userById(db, userId);
  if (!user || identityId === null) return user && personOf(user, undefined);
  const identity = await identityById(db, identityId);
  return identity?.user_id === userId ? personOf(user, identity) : undefined;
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
    identity: identity && identityOf(identity),
  };
}

function identityOf({ id, provider, issuer, subject, groups, groups_at, traits }: IdentityRow): Identity {
  return {
    id,
    provider,
    issuer,
    subject,
    groups: JSON.parse(groups) as string[],
    groupsAt: groups_at,
    traits: JSON.parse(traits) as Traits,
  };
}
