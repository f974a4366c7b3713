// Finds, for `foyer doctor`, the access rules that can never match or never allow a request.

import type { Config } from "../config/config.ts";
import type { RuleConfig } from "../config/schema/apps.ts";
import type { Site } from "../engine/site.ts";
import { compilePattern } from "../mcp/server-rules.ts";
import type { Rule } from "../policy/rules.ts";
import { type DoctorContext, type Finding, fail, ok, warn } from "./finding.ts";
import { examineNetworks } from "./networks.ts";

/** A segment and a method that no rule can name. */
const UNNAMED = "foyer-doctor-any";

export function examineRules({ compiled: { sites, config } }: DoctorContext): Finding[] {
  const findings = sites.all.flatMap((site) =>
    site.app.rules.flatMap((rule, at) => {
      const name = `Rule ${rule.path} (${site.app.name}, rules[${at}])`;
      return [
        neverMatches(site, config, at, name) ?? neverPasses(site, config, rule, name) ?? [],
        examineNetworks(config, rule.networks ?? [], `${name}: networks`),
        examineNetworks(config, rule.publicFrom ?? [], `${name}: publicFrom`),
      ].flat();
    }),
  );
  findings.push(...sites.all.flatMap((site) => examineToolRules(site, config)));
  return findings.length > 0 ? findings : [ok("Every rule can match.")];
}

function examineToolRules(site: Site, config: Config): Finding[] {
  const tools = site.app.mcp?.tools ?? [];
  return tools.flatMap((rule, at) => {
    const name = `Tool rule ${rule.name} (${site.app.name}, mcp.tools[${at}])`;
    // An earlier pattern that matches this one's text, stars included, matches every tool that this one does.
    const wider = tools.slice(0, at).find((earlier) => compilePattern(earlier.name)(rule.name));
    const fix = "The first match wins: move it above the wider rule, or remove it.";
    return [
      wider
        ? warn(`${name} can never match, because of ${wider.name}.`, fix)
        : (neverPasses(site, config, rule, name) ?? []),
      examineNetworks(config, rule.networks ?? [], `${name}: networks`),
    ].flat();
  });
}

function neverMatches(site: Site, { basePath }: Config, at: number, name: string): Finding | undefined {
  const rule = site.app.rules[at] as RuleConfig;
  if (`${rule.path}/`.startsWith(`${basePath}/`)) {
    return warn(`${name} can never match: Foyer answers under ${basePath} itself.`, "Remove the rule.");
  }
  const winners = (rule.methods ?? [UNNAMED]).flatMap((method) =>
    samplePathsOf(rule.path, site).map((path) => site.rules.match([method], path)?.[0]),
  );
  if (winners.some((winner) => winner === undefined || winner.index >= at)) return undefined;
  const earlier = [...new Set(winners as Rule[])];
  const named = earlier.map(({ path, index }) => `${path} (rules[${index}])`).join(" and ");
  // If the earlier rule is public, the paths that this rule was written to guard are open to anyone.
  const isPublic = ({ access, networks }: RuleConfig): boolean => access === "public" && !networks;
  const isOpen = !isPublic(rule) && earlier.some(isPublic);
  const fix = "The first match wins: move it above the wider rule, or remove it.";
  return (isOpen ? fail : warn)(
    `${name} can never match, because of ${named}${isOpen ? ", which is public" : ""}.`,
    fix,
  );
}

/** Paths that stand for all that `pattern` matches: if earlier rules take these, they take every one. */
function samplePathsOf(pattern: string, { app }: Site): string[] {
  const stem = pattern.replace(/\/\*\*$/, "").replaceAll("*", UNNAMED);
  if (!pattern.endsWith("/**")) return [stem];
  const deepest = app.rules.reduce((most, { path }) => Math.max(most, path.split("/").length), 0);
  return Array.from({ length: deepest + 1 }, (_, depth) => stem + `/${UNNAMED}`.repeat(depth) || "/");
}

function neverPasses(
  { app }: Site,
  { roles, apiKeys, workloads }: Config,
  rule: Pick<RuleConfig, "permissions" | "via">,
  name: string,
): Finding | undefined {
  const granted = [...Object.values(roles), ...apiKeys, ...workloads].flatMap(({ permissions }) => permissions);
  const missing = rule.permissions?.find((permission) => !granted.includes(permission));
  if (missing) {
    const fix = "Correct the spelling or add it to a role, unless it is meant for service tokens alone.";
    return warn(`${name} asks for the permission ${missing}, which no role or API key has.`, fix);
  }
  if (rule.via?.every((via) => via === "edge") && app.edge?.mode !== "identity") {
    return warn(
      `${name} takes only an edge's identity, and the app has none.`,
      "Set edge.mode: identity, or change via.",
    );
  }
  return undefined;
}
