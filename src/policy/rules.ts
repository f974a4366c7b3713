// Matches a method and a path against an app's rules, under every way in which a server might read the path.
import type { RuleConfig } from "../config/schema/apps.ts";
import { literalPath, pathReadings } from "../http/path-readings.ts";

export interface Rule extends RuleConfig {
  /** The position in the app's `rules`; `Infinity` for the rule that applies where none matches. */
  readonly index: number;
}

export const SIGNED_IN: Rule = ruleOf({ path: "/**", access: "signed-in" }, Infinity);

/** The keys are spelled out so that every rule has one shape for V8 whichever keys it was written with. */
function ruleOf(written: RuleConfig, index: number): Rule {
  const { path, methods, access, roles, groups, permissions, via, stepUp, ticket, networks, publicFrom } = written;
  return {
    path,
    methods,
    access,
    roles,
    groups,
    permissions,
    via,
    stepUp,
    ticket,
    networks,
    publicFrom,
    index,
  } satisfies EveryKey<Rule>;
}

type EveryKey<T> = Record<keyof T, unknown>;

/** How routers differ in comparing a path: some ignore letter case, some a final slash. */
const COMPARISONS: readonly ((path: string) => string)[] = [
  (path) => path,
  foldCase,
  trimSlash,
  (path) => trimSlash(foldCase(path)),
];

/** Matches a path that case folding or slash trimming could change. */
const CHANGED_BY_COMPARISON = /[^!-@[-~]|.\/$/;

/** Most paths are of this kind: no server reads one in a second way, and no comparison changes it. */
const SIMPLE_PATH = /^(?:\/[a-z\d_~-]+)+$/;

/** An app's rules as trees of path segments, so that the cost of a match does not grow with their number. */
export class RuleSet {
  /** Whether any rule asks for the client's IP address. */
  readonly usesNetworks: boolean;
  readonly #trees: Branch[];
  readonly #patternsArePlain: boolean;

  constructor(configured: readonly RuleConfig[]) {
    const rules = configured.map(ruleOf);
    this.usesNetworks = rules.some((rule) => rule.networks ?? rule.publicFrom);
    this.#trees = COMPARISONS.map((compare) => buildTree(rules, compare));
    this.#patternsArePlain = !rules.some((rule) => CHANGED_BY_COMPARISON.test(literalPath(rule.path)));
  }

  /**
   * The first matching rule for each method under each reading of the path, the literal reading's first. A request must satisfy them
   * all. Undefined where the path has too many readings. `prefix` is put before each reading, for a path that the app
   * gets without it.
   */
  match(methods: readonly string[], path: string, prefix = ""): Rule[] | undefined {
    if (this.#patternsArePlain && methods.length === 1 && prefix === "" && SIMPLE_PATH.test(path))
      return [firstMatch(this.#trees[0] as Branch, methods[0] as string, path, 0, SIGNED_IN, false)];
    return this.#matchEveryReading(methods, path, prefix);
  }

  #matchEveryReading(methods: readonly string[], path: string, prefix: string): Rule[] | undefined {
    const readings = prefix === "" ? pathReadings(path) : pathReadings(path)?.map((one) => literalPath(prefix) + one);
    if (!readings) return undefined;
    const rules: Rule[] = [];
    for (const reading of readings) {
      const comparisons = this.#patternsArePlain && !CHANGED_BY_COMPARISON.test(reading) ? 1 : COMPARISONS.length;
      for (let at = 0; at < comparisons; at++) {
        const compared = COMPARISONS[at]?.(reading) as string;
        const tree = this.#trees[at] as Branch;
        for (const method of methods) {
          addOnce(rules, firstMatch(tree, method, compared, 0, SIGNED_IN, false));
          if (compared.endsWith("/")) addOnce(rules, firstMatch(tree, method, compared, 0, SIGNED_IN, true));
        }
      }
    }
    return rules;
  }
}

function addOnce(rules: Rule[], rule: Rule): void {
  if (!rules.includes(rule)) rules.push(rule);
}

/** A missing part is undefined and not an empty collection, so that a request does not have to read it. */
interface Branch {
  named: Map<string, Branch> | undefined;
  any: Branch | undefined;
  /** Rules whose pattern ends here, and those that end here with `/**`. */
  here: Chain | undefined;
  below: Chain | undefined;
}

/** Rules in the order written. */
interface Chain {
  readonly rule: Rule;
  readonly next: Chain | undefined;
}

function emptyBranch(): Branch {
  return { named: undefined, any: undefined, here: undefined, below: undefined };
}

function buildTree(rules: readonly Rule[], compare: (path: string) => string): Branch {
  const root = emptyBranch();
  for (const rule of rules.toReversed()) {
    const segments = compare(literalPath(rule.path)).split("/").slice(1);
    const end = segments.at(-1) === "**" ? "below" : "here";
    const node = (end === "below" ? segments.slice(0, -1) : segments).reduce(childOf, root);
    node[end] = { rule, next: node[end] };
  }
  return root;
}

function childOf(node: Branch, segment: string): Branch {
  if (segment === "*") {
    node.any ??= emptyBranch();
    return node.any;
  }
  node.named ??= new Map();
  const child = node.named.get(segment) ?? emptyBranch();
  node.named.set(segment, child);
  return child;
}

/**
 * `slash` is the position of the slash before the next segment, or the path's length after the last. Some routers fill a
 * parameter from between two slashes. With `isGreedy` a final slash starts a segment too, as it does for Fastify.
 */
function firstMatch(node: Branch, method: string, path: string, slash: number, best: Rule, isGreedy: boolean): Rule {
  let first = earliest(node.below, method, best);
  if (slash >= path.length) return earliest(node.here, method, first);
  if (!node.named && !node.any) return first;
  const nextSlash = path.indexOf("/", slash + 1);
  const end = nextSlash === -1 ? path.length : nextSlash;
  const named = node.named?.get(path.slice(slash + 1, end));
  if (named) first = firstMatch(named, method, path, end, first, isGreedy);
  if (node.any && (isGreedy || slash + 1 < path.length))
    first = firstMatch(node.any, method, path, end, first, isGreedy);
  return first;
}

function earliest(chain: Chain | undefined, method: string, best: Rule): Rule {
  for (let link = chain; link && link.rule.index < best.index; link = link.next) {
    const { methods } = link.rule;
    if (!methods || methods.includes(method) || (method === "HEAD" && methods.includes("GET"))) return link.rule;
  }
  return best;
}

/** Goes through upper case, so that the long s and the dotless and dotted i fold as they do in Java and .NET. */
function foldCase(path: string): string {
  return path.toUpperCase().toLowerCase().replaceAll("i\u0307", "i");
}

function trimSlash(path: string): string {
  return path.length > 1 && path.endsWith("/") ? path.slice(0, -1) : path;
}
