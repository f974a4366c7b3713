// Validates a provider's claims about a person, and normalises them for storage.
import type { IdentityClaims } from "../../accounts/identity.ts";
import { parseEmail } from "../../config/email.ts";
import { ProviderFault } from "./fault.ts";
import { objectOf } from "./limited-fetch.ts";

const MAX_NAME_CHARACTERS = 200;
const MAX_GROUP_CHARACTERS = 512;
const MAX_GROUPS = 5000;
/** PostgreSQL stores neither NUL nor half of a surrogate pair. */
const UNSTORABLE = /[\0\p{Cs}]/gu;

type EmailClaims = Pick<IdentityClaims, "email" | "label" | "traits">;

/** Reads an email claim. `isTrusted` accepts an email address that the provider has not verified. */
export function emailClaimsOf(claim: unknown, isVerified: boolean, isTrusted = false): EmailClaims {
  if (claim === undefined || claim === null || claim === "") return { email: undefined, traits: {} };
  const email = typeof claim === "string" ? parseEmail(claim) : undefined;
  if (!email) {
    const fix = "correct the account's email address at the provider";
    throw new ProviderFault("the email address is malformed or not plain ASCII", { reason: "invalid_email", fix });
  }
  if (isVerified) return { email, traits: {} };
  if (isTrusted) return { email, traits: { trustedEmail: true } };
  return { email: undefined, label: email, traits: { unverifiedEmail: true } };
}

/** Some providers send booleans as text, and `"false"` is truthy. */
export function isTrue(claim: unknown): boolean {
  return claim === true || claim === "true";
}

/** At most 255 characters, as OpenID Connect Core 2 has it. `claim` names the value in the fault. */
export function identifierOf(value: unknown, claim: string): string {
  if (typeof value === "string" && /^[^\p{Cc}\p{Cs}]{1,255}$/u.test(value)) return value;
  const fix = "have the provider put that claim into the ID token";
  throw new ProviderFault(`"${claim}" is missing, or not text of at most 255 characters`, { fix });
}

/** The first claim that has a name in it. */
export function nameOf(...claims: unknown[]): string | undefined {
  const names = claims.map((claim) => (typeof claim === "string" ? claim.replace(UNSTORABLE, "").trim() : ""));
  const name = names.find(Boolean);
  return name && [...name].slice(0, MAX_NAME_CHARACTERS).join("");
}

/**
 * Each claim is a list, one name, or an object keyed by name. A name that cannot be stored unchanged is left out,
 * because a shortened name could match another group.
 */
export function groupsOf(...claims: unknown[]): string[] {
  const isName = (group: unknown): group is string =>
    typeof group === "string" && group !== "" && group.length <= MAX_GROUP_CHARACTERS && group.search(UNSTORABLE) < 0;
  const groups = [...new Set(claims.flatMap(namesIn).filter(isName))];
  if (groups.length > MAX_GROUPS) {
    const fix = "have the provider send only the groups that matter here";
    throw new ProviderFault(`the person is in more than ${MAX_GROUPS} groups`, { fix });
  }
  return groups;
}

/** Zitadel sends `{ ROLE: { ORGANISATION_ID: DOMAIN } }`. A key with a value of another kind, such as false, is no role. */
function namesIn(claim: unknown): unknown[] {
  if (objectOf(claim) !== claim) return [claim].flat();
  return Object.entries(objectOf(claim)).flatMap(([name, value]) => (objectOf(value) === value ? name : []));
}
