import type { Db } from "../store/store.ts";

/**
 * Whether a disabled account has this address. No new account is then made for it, or another provider would be the
 * way around `foyer users disable`.
 */
export async function isBarred(db: Db, email: string): Promise<boolean> {
  const disabled = db.selectFrom("users").select("users.id").where("disabled_at", "is not", null).limit(1);
  const byIdentity = disabled.innerJoin("identities", "user_id", "users.id").where("identities.email", "=", email);
  const found = (await disabled.where("email", "=", email).executeTakeFirst()) ?? (await byIdentity.executeTakeFirst());
  return found !== undefined;
}
