// Works out how an account can be signed in to under the current configuration. Sign-in, the account page, the console,
// erasure, the last-admin guard and `explain` all ask here, so that they cannot disagree.
import { type Config, passkeySignsIn } from "../config/config.ts";
import { domainOf, isGmail } from "../config/email.ts";
import type { AppConfig } from "../config/schema/apps.ts";
import { isEnabled } from "../config/schema/providers.ts";
import { type Refused, refused } from "../http/errors/index.ts";
import type { Identity, Person } from "../policy/person.ts";
import { PASSWORD_ISSUER, type Policy, type Standing } from "../policy/policy.ts";
import type { Principal } from "../policy/principal.ts";
import { isPersonalAtEntra, issuersOf } from "../policy/provider-trust.ts";
import type { Db } from "../store/store.ts";
import type { IdentityRow } from "../store/tables/core.ts";
import { type Account, accountsWithIds, identitiesFrom } from "./account.ts";
import { newlyListedEmail } from "./blocked-emails.ts";
import { factorsOf } from "./factors.ts";
import type { IdentityClaims } from "./identity.ts";
import { passkeyPersonOf, personOf, withClaims } from "./load-person.ts";
import { passkeysOf } from "./passkeys.ts";

interface Rules {
  config: Config;
  policy: Policy;
}

/** A way to sign in that exists. Its standing says whether it admits the person. */
export interface WayIn {
  /** A provider's id, `password`, `passkey` or `edge`. */
  method: string;
  person: Person;
  standing: Standing;
}

export interface Holder {
  person: Person;
  principal: Principal;
  /** When their provider last vouched for them. */
  verifiedAt: number | undefined;
}

/** The ways that the account has: each provider that it has used, the latest first, and then its passkeys. */
export function waysIn({ config, policy }: Rules, account: Account, now: number): WayIn[] {
  const used = account.identities.flatMap((identity) => {
    const others = account.otherClaims.filter(({ identity_id }) => identity_id === identity.id);
    return [identity, ...others.map((claims) => withClaims(identity, claims))];
  });
  const byProvider = used
    .sort((one, other) => other.verified_at - one.verified_at)
    .flatMap((identity) => wayOf(policy, identity.provider, holderOf(policy, account, identity), now));
  const hasPasskeyWay = account.hasPasskey && passkeySignsIn(config, account.user.invited === 1);
  return hasPasskeyWay ? [...byProvider, ...passkeyWay(policy, account, now)] : byProvider;
}

/** Whether the way ends in a session. An edge gate's identity makes none, so it opens none of Foyer's own pages. */
export function opensSession({ method, standing }: WayIn): boolean {
  return method !== "edge" && !standing.refusal;
}

/** Whether the way admits the person, or only waits for a sign-in that stores what their provider last said. */
export function admitsOnceVerified({ standing: { refusal } }: WayIn): boolean {
  return refusal === undefined || refusal === "reverify_required";
}

/** A simulated person whose email address Foyer has not seen at a provider. */
export interface Newcomer {
  email: string;
  isBlocked: boolean;
  /** The invited accounts that have this email address, oldest first. */
  invited: readonly Account[];
  /** The groups that their provider is assumed to report. */
  groups: readonly string[];
}

/**
 * What a first sign-in would come to through each password entry, each provider and the edge gates of `apps`, where
 * the provider vouches for the email address and its organisation manages the account. Each identity's id is empty.
 */
export function firstWaysIn(rules: Rules, apps: readonly AppConfig[], newcomer: Newcomer, now: number): WayIn[] {
  const { config, policy } = rules;
  const { email, groups } = newcomer;
  const candidates = [
    ...policy.passwordUsersWith(email).map(({ username }) => ({
      provider: "password",
      issuer: PASSWORD_ISSUER,
      subject: username.toLowerCase(),
      ownsEmail: false,
    })),
    ...apps.flatMap(({ edge }) =>
      edge?.mode === "identity" ? { provider: "edge", issuer: edge.issuer, subject: email, ownsEmail: true } : [],
    ),
    ...config.providers.filter(isEnabled).map((provider) => ({
      provider: provider.id,
      // Of several Entra tenants, an organisation's admits the most.
      issuer:
        issuersOf(provider).find((issuer) => !isPersonalAtEntra({ issuer, traits: {} })) ??
        issuersOf(provider)[0] ??
        "",
      subject: email,
      ownsEmail: provider.type !== "github",
    })),
  ];
  return candidates.flatMap(({ ownsEmail: mayOwnEmail, ...candidate }) => {
    const isPersonal = isPersonalAtEntra({ ...candidate, traits: {} });
    const ownsEmail = mayOwnEmail && !isPersonal;
    const traits = { hostedDomain: isPersonal || isGmail(email) ? undefined : domainOf(email) };
    const identity: Identity = { ...candidate, id: "", groups, groupsAt: now, traits };
    const bound = newcomer.invited.find((account) => binds(policy, { ...candidate, email, ownsEmail }, account));
    const person = bound ? personOf(bound.user, undefined) : PERSON_WITHOUT_ACCOUNT;
    const disabled = person.disabled || newcomer.isBlocked;
    return wayOf(policy, candidate.provider, { ...person, email, disabled, identity }, now);
  });
}

const PERSON_WITHOUT_ACCOUNT = { id: "", name: undefined, invited: false, disabled: false, groups: [], roles: [] };

/** The one case in which an email address attaches an identity to an account. It never replaces an identity. */
export function binds(
  policy: Policy,
  { provider, issuer, email, ownsEmail }: Pick<IdentityClaims, "provider" | "issuer" | "email" | "ownsEmail">,
  account: Account,
): boolean {
  const { user, identities } = account;
  if (user.invited === 0 || user.email !== email || !ownsEmail || !policy.isTrustedFor(provider, email)) return false;
  // By issuer too, or renaming a provider would open every account to whoever has its email address now.
  return identitiesFrom(account, provider).length === 0 && !identities.some((bound) => bound.issuer === issuer);
}

/** Whom a passkey of this account signs in. */
export async function passkeyHolder(
  db: Db,
  { config, policy }: Rules,
  userId: string,
  now: number,
): Promise<Holder | Refused> {
  const [account] = await accountsWithIds(db, [userId]);
  if (account && !passkeySignsIn(config, account.user.invited === 1)) {
    return refused("method_not_accepted", "A passkey does not sign in to your account here. Sign in your usual way.");
  }
  const [way] = account ? passkeyWay(policy, account, now) : [];
  if (!way || way.standing.refusal) return refused(way?.standing.refusal ?? "not_allowed");
  const identity = account?.identities.find(({ id }) => id === way.person.identity?.id);
  return { person: way.person, principal: way.standing.principal, verifiedAt: identity?.verified_at };
}

/** Whether the person could still sign in without one passkey or identity, named by its id. */
export async function hasWayInWithout(
  db: Db,
  rules: Rules,
  userId: string,
  lostId: string,
  now: number,
): Promise<boolean> {
  const [account] = await accountsWithIds(db, [userId]);
  if (!account) return false;
  const identities = account.identities.filter(({ id }) => id !== lostId);
  const hasPasskey = (await passkeysOf(db, userId)).some(({ id }) => id !== lostId);
  return waysIn(rules, { ...account, identities, hasPasskey }, now).some(opensSession);
}

/** Whether someone with no factor is shut out of `publicUrl`, and so of the console, until an operator sends a link. */
export function needsFactor({ firstFactor, apps, publicUrl }: Config): boolean {
  return firstFactor === "invitation" && apps.some(({ url, mfa }) => mfa && url === publicUrl);
}

/** Whether `lost`, a passkey's id or `totp`, is the only factor of a person who cannot do without one. */
export async function isLastNeededFactor(db: Db, config: Config, userId: string, lost: string): Promise<boolean> {
  if (!needsFactor(config)) return false;
  const { passkeys, totp } = await factorsOf(db, userId);
  const held = [...passkeys.map(({ id }) => id), ...(totp ? ["totp"] : [])];
  return held.length === 1 && held[0] === lost;
}

/**
 * An invited account's passkey needs no identity. Any other account's passkey signs in as that account's one identity,
 * so that the allowlist and `session.reverify` apply as they do to a sign-in at the provider.
 */
function passkeyWay(policy: Policy, account: Account, now: number): WayIn[] {
  const { user, identities } = account;
  if (user.invited === 1) return wayOf(policy, "passkey", passkeyPersonOf(user, identities), now);
  const [identity] = identities;
  return identity ? wayOf(policy, "passkey", holderOf(policy, account, identity), now) : [];
}

function holderOf(policy: Policy, { user, allBlockedEmails }: Account, identity: IdentityRow): Person {
  const person = personOf(user, identity);
  return allBlockedEmails.has(newlyListedEmail(policy, person) ?? "") ? { ...person, disabled: true } : person;
}

/** Returns an empty list where the configuration does not offer that sign-in method. */
function wayOf(policy: Policy, method: string, person: Person, now: number): WayIn[] {
  const standing = policy.standingOf(person, method === "edge" ? "edge" : "session", now);
  return standing ? [{ method, person, standing }] : [];
}
