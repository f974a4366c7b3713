import { type JsonObject, objectOf } from "../oauth/limited-fetch.ts";

/** A claim by its name, which may hold dots as a URL does, or by a path such as `realm_access.roles`. */
export function claimAt(claims: JsonObject, path: string): unknown {
  if (Object.hasOwn(claims, path)) return claims[path] ?? undefined;
  const found = Object.keys(claims)
    .filter((name) => path.startsWith(`${name}.`))
    .map((name) => claimAt(objectOf(claims[name]), path.slice(name.length + 1)));
  return found.find((value) => value !== undefined);
}

/** The ID token's claims, with what it lacks taken from userinfo. */
export function filledIn(token: JsonObject, userinfo: JsonObject): JsonObject {
  const said = Object.fromEntries(Object.entries(token).filter(([, value]) => value !== null && value !== ""));
  const email = said.email ?? userinfo.email;
  // "Verified" is said of one address, and must not rub off on another.
  const about = [said, userinfo].filter((source) => source.email === email);
  const verdict = about.find((source) => source.email_verified !== undefined)?.email_verified;
  return { ...userinfo, ...said, email_verified: verdict };
}

/** Entra leaves the groups out of a token that they would not fit in, and says so. */
export function hasGroupOverage(claims: JsonObject): boolean {
  return objectOf(claims._claim_names).groups !== undefined || String(claims.hasgroups) === "true";
}
