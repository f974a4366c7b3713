// Compiles an app's `mcp` key: which paths are the MCP server's, and which rule applies to each tool.
import type { McpConfig } from "../config/schema/mcp.ts";
import { type AppPolicy, type Circumstances, type Decision, decide } from "../policy/decide.ts";
import type { Caller } from "../policy/principal.ts";
import { type Rule, RuleSet, SIGNED_IN } from "../policy/rules.ts";

/** Servers may trim or normalise any other name into that of a closed tool, so rules refuse it. */
const PLAIN_NAME = /^[!-~](?:[ -~]{0,254}[!-~])?$/;
const DENIED: Rule = { ...SIGNED_IN, access: "deny" };

type Matcher = (name: string) => boolean;

export class ServerRules {
  readonly #endpoint: RuleSet;
  readonly #otherPaths: RuleSet;
  readonly #tools: { matches: Matcher; matchesLowerCase: Matcher; rule: Rule }[];

  constructor({ path, tools, otherPaths }: McpConfig) {
    const ruleSetOf = (paths: string[]): RuleSet => new RuleSet(paths.map((path) => ({ path, access: "signed-in" })));
    this.#endpoint = ruleSetOf([path === "/" ? path : `${path}/**`]);
    this.#otherPaths = ruleSetOf(otherPaths);
    this.#tools = tools.map(({ name, ...demands }, index) => ({
      matches: compilePattern(name),
      matchesLowerCase: compilePattern(name.toLowerCase()),
      rule: { ...SIGNED_IN, ...demands, index },
    }));
  }

  /** Whether some server could take `path` for the MCP path, or for one below it. */
  mayBeEndpoint(path: string): boolean {
    return this.#endpoint.match(["POST"], path)?.some((rule) => rule !== SIGNED_IN) ?? true;
  }

  /** Whether every server takes `path` for one of `otherPaths`, and none for the MCP path. */
  isOtherPath(path: string): boolean {
    const isListed = this.#otherPaths.match(["POST"], path)?.every((rule) => rule !== SIGNED_IN) ?? false;
    return isListed && !this.mayBeEndpoint(path);
  }

  /**
   * Decides a tool for a caller whom the app has let in. Some servers ignore the letter case of a tool's name, so the
   * first match with case and the first match without must both allow it.
   */
  decide(app: AppPolicy, tool: string, caller: Caller | undefined, circumstances: Circumstances): Decision {
    const lowerName = tool.toLowerCase();
    const matches =
      this.#tools.length === 0 || PLAIN_NAME.test(tool)
        ? [
            this.#tools.find(({ matches }) => matches(tool)),
            this.#tools.find(({ matchesLowerCase }) => matchesLowerCase(lowerName)),
          ].flatMap((match) => match?.rule ?? [])
        : [DENIED];
    if (matches.length === 0) return { allowed: true, reason: "allowed", rule: SIGNED_IN };
    // The request has met the app's demand for a second factor already, by the path rule that it matched.
    return decide(app.mfa ? { ...app, mfa: false } : app, matches, caller, circumstances);
  }
}

const compiled = new WeakMap<McpConfig, ServerRules>();

export function serverRulesOf(config: McpConfig): ServerRules {
  let rules = compiled.get(config);
  if (!rules) {
    rules = new ServerRules(config);
    compiled.set(config, rules);
  }
  return rules;
}

/** Each `*` stands for any run of characters. This never backtracks, as a regular expression could. */
export function compilePattern(pattern: string): Matcher {
  const [first = "", ...rest] = pattern.split("*");
  const last = rest.pop();
  if (last === undefined) return (name) => name === first;
  return (name) => {
    if (!name.startsWith(first)) return false;
    let at = first.length;
    for (const part of rest) {
      const found = name.indexOf(part, at);
      if (found === -1) return false;
      at = found + part.length;
    }
    return name.length - last.length >= at && name.endsWith(last);
  };
}
