// Applies the allowlist and the roles to a person or a service, which gives a principal and any reason to refuse it.
import { LRUCache } from "lru-cache";
import type { Config } from "../config/config.ts";
import { domainOf } from "../config/email.ts";
import type { PasswordUser } from "../config/schema/factors.ts";
import { sha256 } from "../crypto/digest.ts";
import type { Reason } from "../http/errors/index.ts";
import { type Candidate, compileAllowlist, type Matcher } from "./allowlist.ts";
import { compileEmailTrust, compileForeignEmails, type EmailTrust } from "./email-trust.ts";
import type { Person } from "./person.ts";
import { freezePrincipal, type Principal } from "./principal.ts";
import { passkeyGroupsExpiry, type Trust, trustIn } from "./provider-trust.ts";

export const PASSWORD_ISSUER = "foyer:password";

/** What the configuration gives a person: their principal, and any reason why they may not enter. */
export interface Standing {
  principal: Principal;
  refusal: Reason | undefined;
  /** The standing must be worked out again at this time. */
  validUntil: number;
  /** The provider that `session.reverify` sends them through. */
  reverifyWith: string | undefined;
  /** Their provider is not trusted for the email address that it states, and something else admits them. */
  hasUntrustedEmail: boolean;
}

const LOCAL: Trust = { needsHostedDomain: false, groupsExpireAt: Infinity, canReverify: false };

/** The allowlist and the roles, compiled once per configuration. */
export class Policy {
  /** Whether a provider may take up an invitation to an email address, or enter an invited account with it. */
  readonly isTrustedFor: EmailTrust;
  readonly #isForeign: EmailTrust;
  readonly #config: Config;
  readonly #domains: string[];
  readonly #allows: Matcher;
  readonly #roles: [name: string, matches: Matcher][];
  readonly #passwordUsers: Map<string, PasswordUser>;
  readonly #internedLists = new LRUCache<string, readonly string[]>({
    maxSize: 1_000_000,
    sizeCalculation: (_, key) => key.length + 50,
  });

  constructor(config: Config, lastGoodAllow?: Config["allow"]) {
    const { allow, roles, passwords } = config;
    this.#config = config;
    const currentTrust = compileEmailTrust(allow);
    // Removing an entry of `from` lifts a limit on providers, which a refused reload must not do.
    const lastGoodTrust = lastGoodAllow && compileEmailTrust(lastGoodAllow);
    this.isTrustedFor = lastGoodTrust
      ? (provider, email) => lastGoodTrust(provider, email) && currentTrust(provider, email)
      : currentTrust;
    this.#isForeign = compileForeignEmails(lastGoodAllow ?? allow, this.isTrustedFor);
    this.#domains = [allow, ...Object.values(allow.from)].flatMap((entries) => entries.domains);
    this.#allows = compileAllowlist(allow, this.#domains);
    this.#roles = Object.entries(roles).map(([name, role]) => [name, compileAllowlist(role, this.#domains)]);
    this.#passwordUsers = new Map(passwords.users.map((user) => [user.username.toLowerCase(), user]));
  }

  /** Returns undefined if the configuration lacks the provider or password user that the person signed in with. */
  standingOf(person: Person, via: Principal["via"], now: number): Standing | undefined {
    const { identity } = person;
    const isPassword = identity?.issuer === PASSWORD_ISSUER && identity.provider === "password";
    const configuredUser = isPassword ? this.passwordUser(identity.subject) : undefined;
    const trust = !identity || configuredUser ? LOCAL : trustIn(this.#config, identity);
    if (!trust) return undefined;

    const stated = identity
      ? [{ groups: configuredUser?.groups ?? identity.groups, until: trust.groupsExpireAt }]
      : this.#passkeyGroupsOf(person, now);
    const provided = stated.flatMap(({ groups, until }) => (now < until ? groups : []));
    const { accessEndsAt = Infinity, timedGrants = [] } = person;
    const running = timedGrants.filter(({ until }) => now < until);
    const granted = (list: "roles" | "groups"): string[] => [
      ...person[list],
      ...running.filter((grant) => grant.list === list).map(({ name }) => name),
    ];
    const candidate: Candidate = {
      provider: identity?.provider,
      email: configuredUser ? configuredUser.email : person.email,
      hasUntrustedEmail: !configuredUser && this.#hasUntrustedEmail(person),
      groups: [...new Set([...granted("groups"), ...provided])],
      hostedDomain: trust.needsHostedDomain ? (identity?.traits.hostedDomain ?? null) : undefined,
    };
    const grantedRoles = granted("roles");
    const roles = this.#roles.flatMap(([name, matches]) =>
      grantedRoles.includes(name) || matches(candidate) ? name : [],
    );
    const lockOut = person.disabled ? "account_disabled" : now >= accessEndsAt ? "access_ended" : undefined;
    const changes = [accessEndsAt, ...[...stated, ...running].map(({ until }) => until)];
    const username = candidate.email ?? configuredUser?.username ?? person.id;
    return {
      principal: freezePrincipal({
        id: person.id,
        kind: "person",
        email: candidate.email,
        name: (configuredUser ? configuredUser.name : person.name) ?? username,
        username,
        groups: this.#intern(candidate.groups),
        roles: this.#intern(roles),
        permissions: this.#intern(this.permissionsOf(roles)),
        via,
      }),
      refusal: lockOut ?? (configuredUser ? undefined : this.#refusalOf(person, candidate)),
      validUntil: Math.min(...changes.filter((time) => now < time)),
      reverifyWith: trust.canReverify ? identity?.provider : undefined,
      hasUntrustedEmail: candidate.hasUntrustedEmail,
    };
  }

  /** An API key's or a service token's principal. A role that is no longer defined is no longer held. */
  service(name: string, granted: readonly string[], permissions: readonly string[]): Principal {
    const roles = granted.filter((role) => Object.hasOwn(this.#config.roles, role));
    return freezePrincipal({
      id: `service:${name}`,
      kind: "service",
      email: undefined,
      name,
      username: name,
      groups: [],
      roles,
      permissions: [...new Set([...this.permissionsOf(roles), ...permissions])],
      via: "token",
    });
  }

  permissionsOf(roles: readonly string[]): string[] {
    return [...new Set(roles.flatMap((role) => this.#config.roles[role]?.permissions ?? []))];
  }

  passwordUser(username: string): PasswordUser | undefined {
    return this.#passwordUsers.get(username.toLowerCase());
  }

  passwordUsersWith(email: string): PasswordUser[] {
    return this.#config.passwords.users.filter((user) => user.email === email);
  }

  /** Changes when a password user's hash does, which ends their sessions. Undefined for everyone else. */
  passwordStampOf({ identity }: Person): string | undefined {
    const configuredUser = identity?.provider === "password" ? this.passwordUser(identity.subject) : undefined;
    return configuredUser && sha256(configuredUser.hash.reveal()).slice(0, 16);
  }

  /** Shares equal lists of groups, roles or permissions. A copy for each person would be a third of the credential cache. */
  #intern(list: readonly string[]): readonly string[] {
    const key = JSON.stringify(list);
    const interned = this.#internedLists.get(key);
    if (!interned) this.#internedLists.set(key, list);
    return interned ?? list;
  }

  /** The directories' groups that an invited account's passkey holds, each list with the time when it stops counting. */
  #passkeyGroupsOf(person: Person, now: number): { groups: readonly string[]; until: number }[] {
    const { directoryIdentities = [], email } = person;
    // The groups count no longer than a session from that provider would, and its email address may be another one.
    return directoryIdentities
      .filter(({ identity }) => email !== undefined && this.isTrustedFor(identity.provider, email))
      .filter((stated) => !this.standingOf({ ...person, ...stated }, "session", now)?.refusal)
      .map(({ identity }) => ({ groups: identity.groups, until: passkeyGroupsExpiry(this.#config, identity) }));
  }

  #refusalOf(person: Person, candidate: Candidate): Reason | undefined {
    const { identity, email } = person;
    if (identity?.refusal) return identity.refusal;
    // Otherwise a provider could take up an invitation with an email address that it is trusted for, and later report
    // anybody else's.
    if (person.invited && candidate.hasUntrustedEmail) return "not_allowed";
    // Someone admitted by a group would get the roles of that email address, and be its owner to every app.
    if (identity && email && this.#isForeign(identity.provider, email) && this.#allows(candidate)) return "not_allowed";
    if ((person.invited && this.#config.allow.invited) || this.#allows(candidate)) return undefined;
    if (this.#isApproved(person) || this.#isFixedDeveloper(candidate)) return undefined;
    if (identity?.traits.unverifiedEmail) return "email_not_verified";
    const hasAllowedDomain = this.#domains.includes(domainOf(candidate.email ?? ""));
    const isOutside = !hasAllowedDomain || candidate.hostedDomain !== undefined;
    return this.#domains.length > 0 && isOutside ? "domain_not_allowed" : "not_allowed";
  }

  #hasUntrustedEmail({ identity, email }: Person): boolean {
    return identity !== undefined && email !== undefined && !this.isTrustedFor(identity.provider, email);
  }

  #isApproved({ approval, identity, email }: Person): boolean {
    if (!approval || !identity || approval.email !== email) return false;
    const isSame = (["provider", "issuer", "subject"] as const).every((key) => approval[key] === identity[key]);
    return isSame && this.isTrustedFor(identity.provider, email);
  }

  /** Naming the dev provider's one identity admits it, as listing a password user does. */
  #isFixedDeveloper({ provider: id, email }: Candidate): boolean {
    const provider = this.#config.providers.find((provider) => provider.id === id);
    return provider?.type === "dev" && provider.identity !== undefined && provider.identity.email === email;
  }
}
