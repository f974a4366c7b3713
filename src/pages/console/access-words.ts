// Puts the configuration's allowlists and rules into words, for the console's pages about apps.
import type { Allowlist, Entries } from "../../config/schema/access.ts";
import type { AppConfig, RuleConfig } from "../../config/schema/apps.ts";

type Conditions = Partial<Omit<RuleConfig, "path" | "methods">>;

const LISTED_EMAILS = 10;
const CREDENTIALS = { session: "a browser session", token: "a token", edge: "the edge gate's identity" };

/** One line for each kind of entry. */
export function describeAllowlist(allowlist: Allowlist): string[] {
  const byProvider = Object.entries(allowlist.from).flatMap(([provider, entries]) =>
    describeEntries(entries).map((line) => `${line}, if they sign in with ${provider}`),
  );
  return [...describeEntries(allowlist), ...byProvider];
}

function describeEntries({ anyone, domains, emails, groups }: Entries): string[] {
  const more = emails.length - LISTED_EMAILS;
  return [
    anyone && "Anyone who can sign in",
    domains.length > 0 && `Everyone with an email address at ${anyOf(domains)}`,
    groups.length > 0 && `Members of the group ${anyOf(groups)}`,
    emails.length > 0 && emails.first(LISTED_EMAILS).join(", ") + (more > 0 ? ` and ${more} more` : ""),
  ].filter((line) => line !== false);
}

/** Who may use an app at all, before its rules are applied. */
export function describeAudience({ allow, signIn, mfa }: AppConfig): string {
  const holdings = [
    allow?.roles.length && `the role ${anyOf(allow.roles)}`,
    allow?.groups.length && `the group ${anyOf(allow.groups)}`,
  ].filter(Boolean);
  return [
    allow ? `People with ${holdings.join(", or ")}` : "Everyone who may enter",
    signIn && `signed in with ${anyOf(signIn)}`,
    mfa && "with a second factor",
  ]
    .filter(Boolean)
    .join(", ");
}

export function describeRule(rule: Conditions): string {
  const { access, roles, groups, permissions, via, stepUp, ticket, networks, publicFrom } = rule;
  if (access === "deny") return "Nobody.";
  const from = networks ? `, only from ${anyOf(networks)}` : "";
  if (access === "public") return `Anyone, without signing in${from}.`;
  if (access === "same-origin") return `The app's own pages without signing in, and anyone who may use the app${from}.`;
  const needs = [
    roles && `the role ${anyOf(roles)}`,
    groups && `the group ${anyOf(groups)}`,
    ...(permissions ?? []).map((permission) => `the permission ${permission}`),
    via && anyOf(via.map((kind) => CREDENTIALS[kind])),
    stepUp && `a second factor shown in the last ${stepUp.inWords()}`,
    ticket === "require" && "a ticket",
  ].filter(Boolean);
  return [
    `Anyone who may use the app${needs.length > 0 ? ` and has ${needs.join(" and ")}` : ""}${from}.`,
    ticket === "accept" && "A ticket can stand in for the sign-in.",
    publicFrom && `No sign-in is needed from ${anyOf(publicFrom)}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function anyOf(items: readonly unknown[]): string {
  return new Intl.ListFormat("en", { type: "disjunction" }).format(items.map(String));
}
