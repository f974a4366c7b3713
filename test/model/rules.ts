// Who may enter, as the manual states it. This imports nothing from `src/`, so that it cannot share a fault with it.
import { ISSUERS } from "./cast.ts";

/*
 * An account is `{ id, email, isInvited, isDisabled, blocked, granted, identities }`.
 * It may have `endsAt`, `timed` grants as `{ list, name, until }`, and the `approval` of one identity.
 * An identity is what one provider last said of a subject: `{ issuer, subject, provider, email, groups, verifiedAt }`,
 * and `suspendedWith`, a reason, once it has said something else in a sign-in that was refused.
 * A way in is `{ account, identity, provider, method }`. An invited account's passkey has no identity and no provider.
 */

const domainOf = (email) => email?.split("@")[1];

function listsEmail({ domains = [], emails = [] }, email) {
  return domains.includes(domainOf(email)) || emails.includes(email);
}

function matches(audience, { provider, email, isTrusted, groups }) {
  const own = audience.from?.[provider] ?? {};
  const hasGroup = [audience, own].some((entries) => groups.some((group) => entries.groups?.includes(group)));
  return hasGroup || listsEmail(own, email) || (isTrusted && listsEmail(audience, email));
}

export function isOn({ settings }, method) {
  if (method === "passkey") return settings.passkeys;
  if (method === "password") return settings.passwordUser !== null;
  return !settings.switchedOff.includes(method);
}

function providersOn(model) {
  return Object.keys(ISSUERS).filter((provider) => isOn(model, provider));
}

export function accepts({ settings }, app, method) {
  return settings[`${app}SignIn`]?.includes(method) ?? true;
}

/** Whether an app's `allow`, if it has one, names one of these roles or groups. */
export function isAllowedAt({ settings }, app, held) {
  const allow = settings[`${app}Allow`];
  return !allow || Object.entries(allow).some(([list, names]) => names.some((name) => held[list].includes(name)));
}

export function mayUse(model, app, way) {
  return isAllowedAt(model, app, { roles: rolesOf(model, way), groups: factsOf(model, way).groups });
}

/** Whether a provider may speak for an email address to an invited account. `allow.from` is what limits it. */
export function isTrustedFor({ settings: { allow } }, provider, email) {
  const own = allow.from?.[provider];
  if (listsEmail(allow, email)) return true;
  if (own?.domains || own?.emails) return listsEmail(own, email);
  return !Object.values(allow.from ?? {}).some((others) => listsEmail(others, email));
}

/** Whether `allow.from` gives an email address to another provider, and not to this one. */
function isAnothersEmail(model, provider, email) {
  const { from = {} } = model.settings.allow;
  const isGiven = Object.values(from).some((entries) => listsEmail(entries, email));
  return isGiven && !isTrustedFor(model, provider, email);
}

/** Every email address that an account has, from any source. */
export function emailsOf({ settings }, { email, identities, blocked }) {
  const listed = identities.some(({ provider }) => provider === "password") ? settings.passwordUser?.email : undefined;
  return [...new Set([email, listed, ...blocked, ...identities.map((identity) => identity.email)])].filter(Boolean);
}

export function isBlocked(model, email) {
  return model.accounts.some(({ blocked }) => blocked.includes(email));
}

export function hasEnded({ now }, { endsAt }) {
  return now >= (endsAt ?? Infinity);
}

/** The roles or groups that an operator has granted, and that have not ended. */
function grantedOf({ now }, { granted, timed = [] }, list) {
  return [
    ...granted[list],
    ...timed.filter((grant) => grant.list === list && now < grant.until).map(({ name }) => name),
  ];
}

function isApproved(model, { account: { approval }, identity, provider }) {
  const isSame =
    approval && identity && ["provider", "subject", "email"].every((key) => approval[key] === identity[key]);
  return isSame && isTrustedFor(model, provider, identity.email);
}

function factsOf(model, { account, identity, provider }) {
  const { settings } = model;
  const email = provider === "password" ? settings.passwordUser.email : identity ? identity.email : account.email;
  const isTrusted = !provider || provider === "password" || isTrustedFor(model, provider, email);
  return { provider, email, isTrusted, groups: [...grantedOf(model, account, "groups"), ...(identity?.groups ?? [])] };
}

/** Whether the configuration still has this way in at all. */
export function exists(model, { account, method, provider }) {
  if (method === "passkey" && model.settings.passkeys === "invited" && !account.isInvited) return false;
  return isOn(model, method) && (!provider || isOn(model, provider));
}

/** Why a way in that exists admits nobody, if it does not. */
export function refusalOf(model, way) {
  const { account, identity, provider } = way;
  const { allow, invited } = model.settings;
  const facts = factsOf(model, way);
  if (account.isDisabled) return "account_disabled";
  // The configuration can give a password user a blocked email address with no sign-in.
  if (provider === "password" && facts.email !== identity.email && isBlocked(model, facts.email))
    return "account_disabled";
  if (hasEnded(model, account)) return "access_ended";
  if (provider === "password") return undefined;
  if (identity?.suspendedWith) return identity.suspendedWith;
  if (account.isInvited && provider && !isTrustedFor(model, provider, facts.email)) return "not_allowed";
  if (provider && isAnothersEmail(model, provider, facts.email)) return "not_allowed";
  return (account.isInvited && invited) || isApproved(model, way) || matches(allow, facts) ? undefined : "not_allowed";
}

function rolesOf(model, way) {
  const { admins, editors } = model.settings;
  return Object.entries({ admin: admins, editor: editors })
    .filter(
      ([role, audience]) =>
        grantedOf(model, way.account, "roles").includes(role) || matches(audience, factsOf(model, way)),
    )
    .map(([role]) => role);
}

/** What an app is told of someone who is let in. */
export function callerOf(model, way) {
  return { id: way.account.id, email: factsOf(model, way).email, roles: rolesOf(model, way) };
}

/** Of the providers that share `issuer`, what the one that was used last said. */
export function latestAt({ identities }, issuer) {
  return identities.filter((identity) => identity.issuer === issuer).sort((a, b) => b.verifiedAt - a.verifiedAt)[0];
}

/** An invited account's passkey stands by itself. Any other stands for the account's one identity. */
export function passkeyWayOf(account) {
  return wayOf({ account, identity: account.isInvited ? undefined : account.identities[0], method: "passkey" });
}

/** A session or a token stays with the provider that made it. One that a passkey made follows the latest. */
export function wayOf({ account, identity: first, method }) {
  const identity = first && method === "passkey" ? latestAt(account, first.issuer) : first;
  return { account, identity, provider: identity?.provider, method };
}

export function hasPasskey(model, account) {
  return model.credentials.some((one) => one.account === account && one.kind.name === "passkey" && !one.isEnded);
}

/** How well the best admin is placed. What has no end counts before what holds today. */
export function adminReach(model) {
  const reaches = model.accounts.map((account) => {
    const today = reachOf(model, account);
    return (today && !account.endsAt ? 3 * reachOf(model, account, { ...account, timed: [] }) : 0) + today;
  });
  return Math.max(0, ...reaches);
}

/** 2 where the account can open the console, 1 where it could after adding a passkey, and otherwise 0. */
function reachOf(model, real, account = real) {
  const works = (way) => exists(model, way) && !refusalOf(model, way);
  const opensConsole = (way) =>
    works(way) && accepts(model, "wiki", way.method) && rolesOf(model, way).includes("admin");
  const ways = account.identities.map((identity) => wayOf({ account, identity, method: identity.provider }));
  if (ways.some(opensConsole)) return 2;
  if (!opensConsole(passkeyWayOf(account))) return 0;
  return hasPasskey(model, real) ? 2 : Number(ways.some(works));
}

/** The invited account that a provider's first statement of an email address is bound to, if there is one. */
export function invitedAccountFor(model, { provider, issuer, email }) {
  if (provider === "password" || !isTrustedFor(model, provider, email)) return undefined;
  return model.accounts.find((account) => account.isInvited && account.email === email && !latestAt(account, issuer));
}

/**
 * Whether a disabled person could sign in afresh, by any way in, used or not, once their account is forgotten.
 * Undefined where that hangs on what a provider might say of them, or on someone else's account staying disabled.
 */
export function couldReturn(model, account) {
  const { allow, passwordUser } = model.settings;
  const emails = emailsOf(model, account);
  const others = { ...model, accounts: model.accounts.filter((other) => other !== account) };
  const admits = (email, provider, groups) => {
    const invited = invitedAccountFor(others, { provider, issuer: ISSUERS[provider], email });
    const newcomer = invited ?? { granted: { groups: [] } };
    return !refusalOf(model, { account: newcomer, identity: { email, groups }, provider });
  };
  const saidBy = (provider) =>
    account.identities.find((identity) => identity.provider === provider && !identity.suspendedWith);
  const isAdmitted = (email) =>
    email === passwordUser?.email ||
    providersOn(model).some((provider) => admits(email, provider, saidBy(provider)?.groups ?? []));
  if (passwordUser && saidBy("password")) return true;
  if (emails.some((email) => isAdmitted(email) && !isBlocked(others, email))) return true;
  return emails.some((email) => isAdmitted(email) || isBlocked(others, email)) ||
    account.identities.some(({ suspendedWith }) => suspendedWith === "reverify_required") ||
    JSON.stringify(allow).includes("groups")
    ? undefined
    : false;
}
