// Trades a grant's code or refresh token for new tokens, and finds the grant of a token. Only hashes are stored.

import type { Actor } from "../audit/events.ts";
import type { Records } from "../audit/records.ts";
import { sha256 } from "../crypto/digest.ts";
import { randomToken } from "../crypto/random.ts";
import { isRefused, REASONS, type Refused, refused } from "../http/errors/index.ts";
import { canonicalResource } from "../mcp/resource.ts";
import type { Principal } from "../policy/principal.ts";
import { writeInGroup } from "../store/group-commit.ts";
import { type Db, lockUser, type Tx } from "../store/store.ts";
import { mintToken } from "../tokens/format.ts";
import { configuredClient } from "./clients.ts";
import { CODE_LIFE_MS, deleteGrants, type EndCause, type Grant } from "./grants.ts";
import { judgeGrant, type Settings } from "./judge.ts";
import { provesChallenge } from "./pkce.ts";
import {
  deleteExpiredTokens,
  grantByCode,
  grantByRefreshFamily,
  insertTokens,
  lockGrant,
  markGrantUsed,
  spendRefreshTokens,
  tokensNewestFirst,
} from "./queries.ts";

export const ACCESS_TOKEN_LIFE_MS = 3600_000;
/** A client may refresh twice at once, or lose an answer. */
const REFRESH_GRACE_MS = 30_000;
/** A grant keeps this many access tokens, and gives this many refresh tokens within one grace. */
const TOKENS_PER_GRANT = 100;

/** It differs from an API token's, so the engine never takes an OpenID app's access token for a credential. */
const ACCESS_PREFIX = "fyo_";
/** The prefix and a secret that all refresh tokens of one grant share, and then a secret of the token's own. */
const REFRESH_TOKEN = /^(fyr_[\w-]{43})\.[\w-]{43}$/;

/** In the change feed, this and a grant's id ask for a review of that grant alone. Nothing that is cached has such an owner. */
export const NEW_GRANT = "grant:";

/** An authenticated client's request at the token endpoint. */
export interface Exchange {
  records: Records;
  settings: Settings;
  by: Actor;
  clientId: string;
  /** The resource that the client wants the tokens for, if it says. */
  resource: string | undefined;
}

export interface Issued {
  grant: Grant;
  principal: Principal;
  accessToken: string;
  refreshToken: string;
}

/** The client's first attempt spends the code, right or wrong, and a second one ends what the first was given. */
export function redeemCode(
  exchange: Exchange,
  code: string,
  redirectUri: string | undefined,
  verifier: string | undefined,
): Promise<Issued | Refused> {
  return withGrant(exchange, grantByCode, sha256(code), async (tx, grant) => {
    if (grant.used_at !== null) return endAndRefuse(tx, exchange, grant, "code_reused");
    // A verifier without a challenge means that someone removed the challenge on its way (RFC 9700 section 4.8).
    const isProven =
      grant.code_challenge === null ? verifier === undefined : provesChallenge(verifier ?? "", grant.code_challenge);
    if (!isProven || redirectUri !== grant.redirect_uri || tx.now >= grant.created_at + CODE_LIFE_MS) {
      return endAndRefuse(tx, exchange, grant, "invalid_grant");
    }
    const issued = await issue(tx, exchange, grant, `fyr_${randomToken()}`);
    if (!isRefused(issued)) await recordStart(tx, exchange, grant);
    return issued;
  });
}

/** A spent refresh token that comes back after its grace has been copied, so it ends the grant. */
export async function redeemRefreshToken(exchange: Exchange, token: string): Promise<Issued | Refused> {
  const family = REFRESH_TOKEN.exec(token)?.[1];
  if (!family) return refused("invalid_grant");
  return withGrant(exchange, grantByRefreshFamily, sha256(family), async (tx, grant) => {
    await deleteExpiredTokens(tx.db, { id: grant.id, at: tx.now });
    const tokens = await tokensNewestFirst(tx.db, { id: grant.id });
    const usable = tokens.filter(({ kind }) => kind === "refresh");
    const presentedHash = sha256(token);
    const presented = usable.find(({ hash }) => hash === presentedHash);
    if (!presented) return endAndRefuse(tx, exchange, grant, "refresh_token_reused");
    if (usable.filter(({ created_at }) => created_at > tx.now - REFRESH_GRACE_MS).length > TOKENS_PER_GRANT) {
      return { refused: "rate_limited", retryAfterMs: REFRESH_GRACE_MS };
    }
    if (presented.expires_at === null) {
      // A reuse within the grace forks the chain. Spending every branch here lets only one of them go on.
      await spendRefreshTokens(tx.db, { id: grant.id, at: tx.now + REFRESH_GRACE_MS });
    }
    await dropOldAccessTokens(tx, grant, tokens);
    return issue(tx, exchange, grant, family);
  });
}

/** Runs `work` on the client's own grant while no other request can use or end it. */
async function withGrant(
  { records: { store }, clientId, resource }: Exchange,
  find: (db: Db, hash: string) => Promise<Grant | undefined>,
  hash: string,
  work: (tx: Tx, grant: Grant) => Promise<Issued | Refused>,
): Promise<Issued | Refused> {
  // It is read first, so that a made-up value costs no write.
  const found = await find(store.db, hash);
  if (found?.client_id !== clientId) return refused("invalid_grant");
  if (resource && found.resource !== null && canonicalResource(resource) !== found.resource)
    return refused("invalid_target", "The person consented to another resource.");
  return writeInGroup(store, async (tx) => {
    await lockUser(tx, found.user_id);
    const grant = await lockGrant(tx.db, found.id);
    return grant ? work(tx, grant) : refused("invalid_grant");
  });
}

async function endAndRefuse(tx: Tx, { records, by }: Exchange, { id }: Grant, cause: EndCause): Promise<Refused> {
  await deleteGrants(tx, records, by, { id }, cause);
  return refused("invalid_grant");
}

async function issue(tx: Tx, exchange: Exchange, grant: Grant, family: string): Promise<Issued | Refused> {
  const { db, now } = tx;
  const holder = await judgeGrant(db, exchange.settings, grant, now);
  if (isRefused(holder)) {
    await endAndRefuse(tx, exchange, grant, holder.refused);
    return refused("invalid_grant", `${REASONS[holder.refused].description} (${holder.refused})`);
  }
  const accessToken = grant.resource === null ? ACCESS_PREFIX + randomToken() : mintToken();
  const refreshToken = `${family}.${randomToken()}`;
  const { id } = grant;
  const [accessHash, refreshHash] = [sha256(accessToken), sha256(refreshToken)];
  await insertTokens(db, { id, at: now, accessHash, accessEndsAt: now + ACCESS_TOKEN_LIFE_MS, refreshHash });
  await markGrantUsed(db, { id, at: now, familyHash: sha256(family), reviewAt: reviewTimeOf(holder.validUntil) });
  return { grant, principal: holder.caller.principal, accessToken, refreshToken };
}

/** The column holds no `Infinity`. */
export function reviewTimeOf(validUntil: number): number {
  return Math.min(Math.ceil(validUntil), Number.MAX_SAFE_INTEGER);
}

async function dropOldAccessTokens(
  tx: Tx,
  { user_id }: Grant,
  newestFirst: { hash: string; kind: string }[],
): Promise<void> {
  const accessTokens = newestFirst.filter(({ kind }) => kind === "access");
  const surplus = accessTokens.slice(TOKENS_PER_GRANT).map(({ hash }) => hash);
  if (surplus.length === 0) return;
  await tx.db.deleteFrom("oauth_tokens").where("hash", "in", surplus).execute();
  tx.changed(user_id);
}

/** The logout is stored now, so that it is sent however the grant comes to be deleted. */
async function recordStart(tx: Tx, { records, settings, by }: Exchange, grant: Grant): Promise<void> {
  const { id, user_id: subject, client_id, app } = grant;
  // The review of a reload during this request has passed over the code, so the grant needs a review of its own.
  tx.changed(NEW_GRANT + id);
  const uri = configuredClient(settings.config, client_id)?.app.oidc?.backchannelLogoutUri;
  if (uri) {
    const logout = { id, grant_id: id, subject, client_id, app, uri, attempts: 0, due_at: 0 };
    await tx.db.insertInto("oauth_logouts").values(logout).execute();
  }
  const person = { actor: subject, subject, address: grant.address ?? undefined };
  const detail = { grant: id, client: grant.client_name, resource: grant.resource ?? undefined };
  await records.audit.record(tx, { ...by, ...person, event: "grant.create", app, detail });
}

/** The grant of an access token that has not expired. The grant has not been judged. */
export async function grantOfAccessToken(
  db: Db,
  hash: string,
  now: number,
): Promise<{ grant: Grant; expiresAt: number } | undefined> {
  const row = await db
    .selectFrom("oauth_tokens")
    .innerJoin("oauth_grants", "oauth_grants.id", "grant_id")
    .selectAll("oauth_grants")
    .select("oauth_tokens.expires_at as expiresAt")
    .where("hash", "=", hash)
    .where("kind", "=", "access")
    .executeTakeFirst();
  if (!row?.expiresAt || now >= row.expiresAt) return undefined;
  const { expiresAt, ...grant } = row;
  return { grant, expiresAt };
}

/** The grant of an access token or of a refresh token, spent or not. */
export async function grantOfToken(db: Db, token: string, now: number): Promise<Grant | undefined> {
  const family = REFRESH_TOKEN.exec(token)?.[1];
  if (!family) return (await grantOfAccessToken(db, sha256(token), now))?.grant;
  return grantByRefreshFamily(db, sha256(family));
}
