// Signs in as any person without a password, for development on this machine.
import type { Config } from "../config/config.ts";
import { domainOf, parseEmail } from "../config/email.ts";
import type { ProviderConfig } from "../config/schema/providers.ts";
import { refused } from "../http/errors/index.ts";
import { isLoopback } from "../http/ip-address.ts";
import type { Incoming } from "../http/message.ts";
import { DEV_ISSUER } from "../policy/provider-trust.ts";
import { allowEntriesFor } from "./allow-entries.ts";
import { type Provider, verified } from "./provider.ts";

type DevConfig = Extract<ProviderConfig, { type: "dev" }>;

interface Persona {
  email: string;
  name?: string;
  groups: readonly string[];
}

const MAX_PERSONAS = 50;

/** The chosen person then goes through the same code as every other provider's sign-in. */
export function devProvider(dev: DevConfig, config: Config): Provider {
  return {
    id: dev.id,
    type: "dev",
    label: dev.label ?? "a development account",
    async begin({ redirectUri, state }, loginHint) {
      const email = dev.identity?.email ?? loginHint ?? "";
      return new URL(`${redirectUri}?${new URLSearchParams({ state, email })}`);
    },
    async finish(_, query) {
      const email = dev.identity?.email ?? parseEmail(query.get("email") ?? "");
      if (!email) return refused("invalid_request", "That is not an email address.");
      const { name, groups = [] } = personasOf(dev, config).find((persona) => persona.email === email) ?? {};
      const identity = { provider: dev.id, issuer: DEV_ISSUER, subject: email, email, ownsEmail: true, traits: {} };
      return verified({ ...identity, name, groups });
    },
  };
}

/** Who the sign-in page offers to continue as: each listed email address, and a stand-in for each domain and group. */
export function personasOf(dev: DevConfig, config: Config): Persona[] {
  if (dev.identity) return [dev.identity];
  const { allow, roles } = config;
  const lists = allowEntriesFor(config, dev.id);
  const domains = lists.flatMap((list) => list.domains);
  const withRoles = Object.values(roles).flatMap((role) => [...role.emails]);
  const emails = new Set([
    ...lists.flatMap((list) => list.emails.first(MAX_PERSONAS)),
    ...withRoles.filter((email) => allow.anyone || domains.includes(domainOf(email))),
    ...domains.map((domain) => `developer@${domain}`),
  ]);
  const members = lists
    .flatMap((list) => list.groups)
    .map((group) => ({ email: `${group.toLowerCase().replace(/[^a-z0-9]+/g, "-")}@example.com`, groups: [group] }));
  return [...[...emails].map((email) => ({ email, groups: [] })), ...members].slice(0, MAX_PERSONAS);
}

const FORWARDING = /^(?:forwarded|via|x-forwarded-.*|x-real-ip|cf-connecting-ip|true-client-ip)$/;

/** False behind a proxy or a tunnel, which would put the dev provider in reach of other machines. */
export function isFromThisMachine({ peer, headers, host }: Incoming): boolean {
  const isForwarded = host !== undefined || Object.keys(headers).some((name) => FORWARDING.test(name));
  return !isForwarded && (peer === undefined || isLoopback(peer));
}
