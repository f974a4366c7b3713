// Warns where an entry meant for one provider's users could be matched through another provider.
import { acceptsMethod, type Config } from "../config.ts";
import type { KeyPath } from "../problems.ts";
import type { Allowlist } from "../schema/access.ts";
import { type EnabledProvider, isEnabled } from "../schema/providers.ts";
import type { Report } from "./check.ts";

/** A sign-in method, by its name under `from`, and what it can claim about a person. */
interface Source {
  id: string;
  namesGroups: boolean;
  /** True where its operator or one of its users can claim an email address that belongs to someone else. */
  mayMisstateEmail: boolean;
}

/**
 * Warns of entries that count for every provider, where one provider's claims could gain access meant for another's
 * users.
 */
export function warnOfOverlaps(config: Config, report: Report): void {
  const sources = sourcesIn(config);
  const withGroups = sources.filter((source) => source.namesGroups);
  const doubtful = sources.length > 1 ? sources.filter((source) => source.mayMisstateEmail) : [];
  const sameName = `a group of the same name from ${listed(withGroups)} counts`;
  const audiences: [KeyPath, Allowlist][] = [
    [["allow"], config.allow],
    ...Object.entries(config.roles).map(([name, role]): [KeyPath, Allowlist] => [["roles", name], role]),
  ];
  for (const [path, audience] of audiences) {
    const fix = (key: string): string => `limit it with from: { PROVIDER: { ${key}: [...] } }`;
    if (withGroups.length > 1 && audience.groups.length > 0) {
      report.warn([...path, "groups"], `holds for every provider, so ${sameName}: ${fix("groups")}`);
    }
    for (const key of ["emails", "domains"] as const) {
      if (doubtful.length === 0 || audience[key].length === 0) continue;
      const cause = `holds for every provider, so an account at ${listed(doubtful)} with such an email address counts`;
      report.warn([...path, key], `${cause}: ${fix(key)}`);
    }
  }
  const isLimited = Object.values(config.allow.from).some(({ emails, domains }) => emails.length + domains.length > 0);
  const binding = doubtful.filter(({ id }) => config.providers.some((one) => one.id === id && one.type !== "github"));
  if (config.allow.invited && !isLimited && binding.length > 0) {
    const cause = `lets an account at ${listed(binding)} take up any invitation by stating its email address`;
    report.warn(["allow", "invited"], `${cause}: limit each provider with from: { PROVIDER: { domains: [...] } }`);
  }
  config.apps.forEach((app, at) => {
    const accepted = withGroups.filter(({ id }) => acceptsMethod(app, id));
    if (accepted.length < 2) return;
    const warning = `holds for every provider, so ${sameName}: ask for a role that is limited with from`;
    if (app.allow?.groups.length) report.warn(["apps", at, "allow", "groups"], warning);
    app.rules.forEach((rule, ruleAt) => {
      if (rule.groups) report.warn(["apps", at, "rules", ruleAt, "groups"], warning);
    });
    app.mcp?.tools.forEach((rule, ruleAt) => {
      if (rule.groups) report.warn(["apps", at, "mcp", "tools", ruleAt, "groups"], warning);
    });
  });
}

function sourcesIn({ providers, apps, passwords: { users } }: Config): Source[] {
  const sources = providers
    .filter(isEnabled)
    .flatMap((provider) => (provider.type === "dev" ? [] : sourceOf(provider)));
  const edges = apps.flatMap(({ edge }) => (edge?.mode === "identity" ? edge.type : []));
  if (edges.length > 0)
    sources.push({ id: "edge", namesGroups: edges.includes("cloudflare"), mayMisstateEmail: false });
  if (users.length > 0) {
    sources.push({
      id: "password",
      namesGroups: users.some((user) => user.groups.length > 0),
      mayMisstateEmail: false,
    });
  }
  return sources;
}

function sourceOf(provider: EnabledProvider): Source {
  const { id, type } = provider;
  if (type === "google") return { id, namesGroups: provider.directory !== undefined, mayMisstateEmail: false };
  return { id, namesGroups: true, mayMisstateEmail: type !== "entra" || provider.trustEmail };
}

function listed(sources: readonly Source[]): string {
  return sources.map(({ id }) => id).join(" or ");
}
