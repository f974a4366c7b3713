// Decides whether a person may be signed in at a client: once for the code, and again at every use of the grant.

import { underBlocks } from "../accounts/blocked-emails.ts";
import { loadPerson } from "../accounts/load-person.ts";
import { passkeySignsIn } from "../config/config.ts";
import type { AppConfig } from "../config/schema/apps.ts";
import { isRefused, type Reason, type Refused, refused } from "../http/errors/index.ts";
import { SESSION } from "../policy/credential-kinds.ts";
import { decide } from "../policy/decide.ts";
import type { Policy } from "../policy/policy.ts";
import type { Caller } from "../policy/principal.ts";
import { type Rule, RuleSet, SIGNED_IN } from "../policy/rules.ts";
import type { CookieKeys } from "../sessions/cookie-value.ts";
import type { Db } from "../store/store.ts";
import { configuredClient, isRedirectUriOf } from "./clients.ts";
import type { Grant } from "./grants.ts";
import { judgeAgent } from "./judge-agent.ts";
import { sessionOfGrant } from "./queries.ts";

/** The parts of the compiled configuration that a grant is judged by. */
export type Settings = CookieKeys & { readonly policy: Policy };

export interface GrantHolder {
  caller: Caller;
  /** From this time on the grant has to be judged again, even if nothing changes. */
  validUntil: number;
}

interface RuleRefusal {
  reason: Reason;
  rule: Rule;
}

const ruleSets = new WeakMap<AppConfig, RuleSet>();

/** Why the caller gets no code for this redirect URI, with the rule that says so. */
export function refusalAtClient(
  app: AppConfig,
  redirectUri: string,
  caller: Caller,
  now: number,
  address: string | undefined,
): RuleRefusal | undefined {
  return refusalUnder(app, rulesAtClient(app, redirectUri), caller, now, address);
}

function refusalUnder(
  app: AppConfig,
  rules: readonly Rule[] | undefined,
  caller: Caller,
  now: number,
  address: string | undefined,
): RuleRefusal | undefined {
  if (!rules) return { reason: "ambiguous_path", rule: SIGNED_IN };
  const circumstances = { now, address, sameOrigin: false, hasTicket: false };
  const decision = decide(app, rules, caller, circumstances);
  if (!decision.allowed) return decision;
  // Apps find accounts by email address, and some take a missing one for their administrator's.
  // Many ignore `email_verified`, so it would not be enough to mark an untrusted one.
  const hasEmail = caller.principal.email !== undefined && !caller.hasUntrustedEmail;
  return hasEmail ? undefined : { reason: "email_required", rule: decision.rule };
}

/** A callback is often public at the proxy, but a code is only ever for a signed-in caller, so no rule counts as public. */
export function rulesAtClient(app: AppConfig, redirectUri: string): Rule[] | undefined {
  const ruleSet = ruleSets.get(app) ?? new RuleSet(app.rules);
  ruleSets.set(app, ruleSet);
  // The client chooses a loopback port, so the URIs as they are listed choose the rules. Several may differ only in the port.
  const listed = app.oidc?.redirectUris.filter((uri) => isRedirectUriOf({ redirectUris: [uri] }, redirectUri));
  const rules: Rule[] = [];
  for (const uri of listed?.length ? listed : [redirectUri]) {
    const { host, pathname } = new URL(uri);
    const matched = ruleSet.match(["GET"], host === new URL(app.url).host ? pathname : "/");
    if (!matched) return undefined;
    rules.push(...matched);
  }
  return [...rules.map((rule) => ({ ...rule, publicFrom: undefined })), SIGNED_IN];
}

/** The person of a grant, if the configuration and the store as they are now still let them use it. */
export async function judgeGrant(
  db: Db,
  settings: Settings,
  grant: Grant,
  now: number,
): Promise<GrantHolder | Refused> {
  const holder = await callerOfGrant(db, settings, grant, now);
  if (isRefused(holder)) return holder;
  return grant.resource === null
    ? judgeAtApp(settings, grant, holder, now)
    : judgeAgent(db, settings.config, grant, holder, now);
}

function judgeAtApp({ config }: Settings, grant: Grant, holder: GrantHolder, now: number): GrantHolder | Refused {
  const client = configuredClient(config, grant.client_id);
  if (client?.app.name !== grant.app) return refused("invalid_client");
  if (!isRedirectUriOf(client, grant.redirect_uri)) return refused("invalid_redirect_uri");
  const { caller } = holder;
  const rules = rulesAtClient(client.app, grant.redirect_uri);
  const refusal = refusalUnder(client.app, rules, caller, now, grant.address ?? undefined);
  if (refusal) return refused(refusal.reason);
  const factorEnds = (rules ?? []).map(({ stepUp }) => (caller.factorAt ?? 0) + (stepUp?.ms ?? Infinity));
  return { caller, validUntil: Math.min(holder.validUntil, caller.reverifyAt ?? Infinity, ...factorEnds) };
}

/** The person as the session that made the grant would present them now. No app's policy has been applied yet. */
async function callerOfGrant(db: Db, settings: Settings, grant: Grant, now: number): Promise<GrantHolder | Refused> {
  const { config, policy } = settings;
  const endsAt = Math.min(grant.expires_at ?? Infinity, await endOfSession(db, settings, grant));
  if (now >= endsAt) return refused("unauthenticated");
  const stored = await loadPerson(db, grant.user_id, grant.identity_id, grant.method);
  const person = stored && (await underBlocks(db, policy, stored));
  const standing = person && policy.standingOf(person, SESSION.via, now);
  if (!standing || (grant.password_stamp ?? undefined) !== policy.passwordStampOf(person)) {
    return refused("unauthenticated");
  }
  if (grant.method === "passkey" && !passkeySignsIn(config, person.invited)) return refused("unauthenticated");
  if (standing.refusal) return refused(standing.refusal);
  const { reverify } = config.session;
  const caller: Caller = {
    principal: standing.principal,
    kind: SESSION,
    refusal: undefined,
    method: grant.method,
    apps: undefined,
    factorAt: grant.factor_at ?? undefined,
    reverifyAt: reverify && standing.reverifyWith ? grant.verified_at + reverify.ms : undefined,
    hasUntrustedEmail: standing.hasUntrustedEmail,
  };
  return { caller, validUntil: Math.min(endsAt, standing.validUntil) };
}

/**
 * When the grant's session ends if it is not used again. A grant that has moved to a later session keeps its own way of
 * signing in and second factor, so it is held to `maxAge` by its own age too.
 */
async function endOfSession(db: Db, { config, keyring }: Settings, grant: Grant): Promise<number> {
  const { session_id, created_at } = grant;
  if (session_id === null) return Infinity;
  const session = await sessionOfGrant(db, session_id);
  const { mode, idle, maxAge } = config.session;
  // A stored session ends when the secret that it was made under is taken off the list.
  if (!session || (mode === "store" && !keyring.ids.includes(session.secret_id))) return 0;
  return Math.min(Math.min(session.created_at, created_at) + maxAge.ms, session.last_seen_at + idle.ms);
}
