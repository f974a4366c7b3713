// Defines `foyer explain`, which shows whether someone may open a URL and why.
import { METHODS } from "node:http";
import { type Command, InvalidArgumentError, Option } from "commander";
import { compileConfig } from "../../engine/compiled-config.ts";
import { explain } from "../../engine/explain/explain.ts";
import { explainClient } from "../../engine/explain/explain-client.ts";
import { isRefused, REASONS } from "../../http/errors/index.ts";
import { type Explanation, fixForAllow } from "../../policy/explanation.ts";
import { toEmail } from "../arguments.ts";
import { configOption, type DataOptions, load } from "../config.ts";
import { openExistingStore, QUIET_NETWORK } from "../inspect.ts";
import { print, printJson, printToStderr } from "../output.ts";

interface Options extends DataOptions {
  email?: string;
  token?: string;
  workload?: string;
  client?: string;
  method: string;
  ip?: string;
  tool?: string;
  provider?: string;
  groups?: string[];
  secondFactor?: boolean;
}

export function define(command: Command): void {
  command
    .description("show whether someone may open a URL, by which rule and why")
    .argument("[url]", "a URL, or a path at publicUrl; with --client, a redirect URI (default: its first)")
    .option("-e, --email <address>", "the person; without it, an anonymous visitor", toEmail)
    .option("--token <id>", "in place of a person: a token, or its id from `foyer tokens list`")
    .option("--workload <name>", "in place of a person: a CI job or service from workloads")
    .addOption(
      new Option("--client <app>", "ask whether they may sign in to this app through OpenID Connect").conflicts([
        "token",
        "workload",
        "method",
        "tool",
      ]),
    )
    .option("-X, --method <method>", "the HTTP method", toMethod, "GET")
    .option("--ip <address>", "the client's IP address, for rules with networks or publicFrom")
    .option("--tool <name>", "an MCP tool: explain an agent's call of it at this URL")
    .option("--provider <id>", "the sign-in method that they use (default: any that they can use)")
    .option("--groups <names>", "their groups at the provider, separated by commas", toGroups)
    .option("--second-factor", "assume that they have just confirmed with a second factor")
    .option("--json", "print { allowed, reason, rule }")
    .addOption(configOption())
    .addHelpText("after", "\nExample:\n  foyer explain https://wiki.example.com/admin --email ada@example.com")
    .action((url: string | undefined, options: Options) => run(command, url, options));
}

async function run(command: Command, url: string | undefined, options: Options): Promise<void> {
  const { email, token, workload, client, method, ip, provider, groups, secondFactor } = options;
  if (url === undefined && client === undefined) command.error("error: missing required argument 'url'");
  if (email && token !== undefined) command.error("error: give --email or --token, not both");
  if (workload !== undefined && (email || token !== undefined))
    command.error("error: give --workload without --email or --token");
  if (!email && (provider || groups || secondFactor)) {
    command.error("error: --provider, --groups and --second-factor describe a person: add --email");
  }
  const compiled = compileConfig(load(options), QUIET_NETWORK);
  const store = email || token !== undefined ? await openExistingStore(compiled.config) : undefined;
  const question = {
    method: options.tool === undefined ? method : "POST",
    tool: options.tool,
    ip,
    token,
    workload,
    secondFactor,
    who: email ? { email, provider, groups } : undefined,
  };
  const answering =
    client === undefined
      ? explain(compiled, store?.db, { ...question, url: url as string }, Date.now())
      : explainClient(compiled, store?.db, { ...question, client, redirectUri: url }, Date.now());
  const answer = await answering.finally(() => store?.close());
  if (isRefused(answer)) command.error(`error: ${answer.detail}`);

  const { allowed, reason, rule, toolRule } = answer;
  const assumptions = answer.assumptions.map((assumption) => `Assumed: ${assumption}`);
  if (!options.json) return print(...describe(answer, token?.includes(".") ?? false), ...assumptions);
  printJson({ allowed, reason, rule, toolRule });
  if (assumptions.length > 0) printToStderr(...assumptions);
}

function describe(
  { allowed, reason, rule, toolRule, app, goesTo, principal, unmetAllow }: Explanation,
  isJwt: boolean,
): string[] {
  const entry = reason in REASONS ? REASONS[reason as keyof typeof REASONS] : undefined;
  const listed = (names: readonly string[]): string => names.join(", ") || "none";
  // The catalogue's fixes speak of paths and of people's tokens.
  const fixes: Record<string, string | undefined> = {
    forbidden: "Grant what the rule asks for, under roles.",
    denied: toolRule ? "The tool's rule has `access: deny`. Change it under mcp.tools." : undefined,
    invalid_token: isJwt ? "Fetch a new token, or make its entry under workloads match it." : undefined,
  };
  const usualFix = fixes[reason] ?? entry?.fix;
  const facts = {
    App: app,
    Rule: app && (rule ? describeRule("rules", rule) : "none matches, so whoever may use the app passes"),
    Tool: toolRule === null ? "no rule matches" : toolRule && describeRule("mcp.tools", toolRule),
    "Goes to": goesTo,
    Roles: principal && listed(principal.roles),
    Groups: principal && listed(principal.groups),
    Fix: unmetAllow ? fixForAllow(unmetAllow) : usualFix,
  };
  const lines = Object.entries(facts).flatMap(([name, fact]) => (fact ? `${`${name}:`.padEnd(9)}${fact}` : []));
  return [`${allowed ? "Allowed" : "Refused"} (${reason})${entry ? `. ${entry.description}` : ""}`, ...lines];
}

function describeRule(list: string, { index, ...keys }: { index: number }): string {
  const written = Object.entries(keys).map(([key, value]) =>
    Array.isArray(value) ? `${key}: [${value.join(", ")}]` : `${key}: ${value}`,
  );
  return `${list}[${index}] { ${written.join(", ")} }`;
}

function toMethod(text: string): string {
  if (!METHODS.includes(text.toUpperCase())) throw new InvalidArgumentError("That is not an HTTP method.");
  return text;
}

function toGroups(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(",").flatMap((group) => group.trim() || [])];
}
