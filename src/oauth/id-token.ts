// Builds the claims that an app is told about a person, and signs and reads ID tokens and logout tokens.
import { hash } from "node:crypto";
import type { JWK, JWTPayload } from "jose";
import { issuerOf } from "../config/config.ts";
import { randomToken } from "../crypto/random.ts";
import { lazy } from "../http/lazy.ts";
import type { Principal } from "../policy/principal.ts";
import type { CookieKeys } from "../sessions/cookie-value.ts";
import type { Store } from "../store/store.ts";
import type { LogoutRow } from "../store/tables/oauth.ts";
import { publicKeys, type SigningKey } from "./keys.ts";
import { ACCESS_TOKEN_LIFE_MS, type Issued } from "./tokens.ts";

const loadJose = lazy(() => import("jose"));

const ID_TOKEN_TYPE = "JWT";
const LOGOUT_TOKEN_LIFE_MS = 2 * 60_000;

export interface Signing {
  key: SigningKey;
  issuer: string;
  now: number;
}

/** What an ID token that an app sent back says. */
export interface Hint {
  userId: string;
  clientId: string;
  grantId: string;
  issuedAt: number;
}

/** The ID token and userinfo have the same claims whatever the scope, because apps differ in what they ask for and read. */
export function claimsOf({ id, email, name, username, groups, roles }: Principal): JWTPayload {
  const [given, ...others] = (name === email ? name.replace(/@[^@]*$/, "") : name).trim().split(/\s+/);
  return {
    sub: id,
    email,
    // A principal has only an email address that its provider or the operator vouches for.
    email_verified: email !== undefined,
    name,
    given_name: given,
    family_name: others.join(" ") || undefined,
    preferred_username: username,
    groups,
    roles,
  };
}

export function signIdToken(signing: Signing, { grant, principal, accessToken }: Issued): Promise<string> {
  return sign(signing, ID_TOKEN_TYPE, ACCESS_TOKEN_LIFE_MS, {
    ...claimsOf(principal),
    aud: grant.client_id,
    sid: grant.id,
    auth_time: seconds(grant.authenticated_at),
    nonce: grant.nonce ?? undefined,
    at_hash: hash("sha256", accessToken, "buffer").toString("base64url", 0, 16),
  });
}

/** OpenID Connect Back-Channel Logout 1.0, section 2.4. */
export function signLogoutToken(signing: Signing, { id, subject, client_id }: LogoutRow): Promise<string> {
  return sign(signing, "logout+jwt", LOGOUT_TOKEN_LIFE_MS, {
    sub: subject,
    aud: client_id,
    sid: id,
    events: { "http://schemas.openid.net/event/backchannel-logout": {} },
  });
}

async function sign({ key, issuer, now }: Signing, typ: string, lifeMs: number, claims: JWTPayload): Promise<string> {
  const { SignJWT } = await loadJose();
  return new SignJWT({ ...claims, iss: issuer, iat: seconds(now), exp: seconds(now + lifeMs), jti: randomToken(16) })
    .setProtectedHeader({ alg: "RS256", typ, kid: key.kid })
    .sign(key.privateJwk as JWK);
}

/** Undefined unless one of Foyer's published keys signed it as an ID token. A hint may have expired. */
export async function readHint(store: Store, keys: CookieKeys, token: string, now: number): Promise<Hint | undefined> {
  const { compactVerify, createLocalJWKSet, decodeJwt } = await loadJose();
  const published = createLocalJWKSet((await publicKeys(store, keys.keyring, now)) as { keys: JWK[] });
  const verified = await compactVerify(token, published, { algorithms: ["RS256"] }).catch(() => undefined);
  if (verified?.protectedHeader.typ !== ID_TOKEN_TYPE) return undefined;
  const { iss, sub, aud, sid, iat = 0 } = decodeJwt(token);
  if (iss !== issuerOf(keys.config)) return undefined;
  return { userId: `${sub}`, clientId: `${aud}`, grantId: `${sid}`, issuedAt: iat * 1000 };
}

function seconds(time: number): number {
  return Math.floor(time / 1000);
}
