// Reads a faulty configuration key by key, so that an error in one key does not stand in the way of another.
import { dirname, resolve } from "node:path";
import { randomToken } from "../crypto/random.ts";
import type { Environment } from "./config.ts";
import type { ConfigSource, OnRead } from "./load.ts";
import { ConfigError, isNear, type KeyPath } from "./problems.ts";
import { followReferences } from "./references.ts";
import { type ParsedConfig, schema } from "./schema/index.ts";
import { Referenced } from "./schema/values.ts";
import { FileError, MEGABYTE, readText } from "./text-file.ts";
import { parseYaml } from "./yaml.ts";

export type ConfigKey = keyof ParsedConfig;

export interface Salvaged {
  /** The keys that are sound, or certainly not written and so at their defaults. None has passed the checks. */
  keys: Partial<ParsedConfig>;
  /** The keys whose value cannot be determined. */
  unreadable: ConfigKey[];
  /** What paths are relative to. */
  folder: string;
}

type Written = Record<string, unknown>;

/** The value of a key that is written, but not as YAML. No schema accepts it. */
const GARBLED = Symbol("garbled");
/** Patterns whose presence in the file shows that a key was intended, even under a wrong name. */
const SIGNS: Partial<Record<ConfigKey, string>> = { store: "sqlite:|postgres(?:ql)?://", redis: "rediss?://" };
/** Matches `roles` in a rule or an API key, which does not show that the top-level `roles` key was intended. */
const NAMED_ROLES = /\broles["']?:(?:\s*(?:\[|-\s)|[ \t]+["']?\w)/g;

export function salvage(source: ConfigSource, env: Environment, onRead: OnRead = () => {}): Salvaged {
  const folder = resolve(typeof source === "string" ? dirname(source) : ".");
  if (typeof source === "string") onRead(resolve(source));
  const text = typeof source === "string" ? textOf(source) : "";
  const written = typeof source === "string" ? (mappingIn(text) ?? blockByBlock(text)) : (source as Written);
  const locate = (path: string): string => {
    onRead(resolve(folder, path));
    return resolve(folder, path);
  };

  const evidence = [text, ...referencedByUnknownKeys(written, env, locate)].join("\n");
  const keys: Written = {};
  const unreadable: ConfigKey[] = [];
  for (const key of Object.keys(schema.shape) as ConfigKey[]) {
    const followed = followReferences(written[key], env, locate);
    const isDetermined = "value" in followed && (written[key] !== undefined || isLeftOut(key, written, evidence));
    const result = isDetermined ? parseKey(key, withPlaceholderSecrets(followed.value, key)) : undefined;
    if (result) keys[key] = result.data;
    else unreadable.push(key);
  }
  return { keys, unreadable, folder };
}

function textOf(file: string): string {
  try {
    return readText(file, MEGABYTE);
  } catch (error) {
    if (error instanceof FileError) return "";
    throw error;
  }
}

function mappingIn(text: string): Written | undefined {
  try {
    const { value } = parseYaml(text, "");
    return typeof value === "object" && !Array.isArray(value) ? (value as Written) : undefined;
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

/** Parses the lines of each top-level key by themselves. A key that is written twice could mean either value. */
function blockByBlock(text: string): Written {
  const written = new Map<string, unknown>();
  for (const block of text.split(/^(?=["']?\w+["']?:)/m)) {
    const [, key] = /^["']?(\w+)["']?:/.exec(block) ?? [];
    if (key === undefined) continue;
    // The error may be a line below a whole value that belongs to no key, or to the next.
    const mapping = mappingIn(block) ?? (key in SIGNS ? mappingIn(block.replace(/\n.*/s, "")) : undefined);
    written.set(key, mapping && !written.has(key) ? mapping[key] : GARBLED);
  }
  return Object.fromEntries(written);
}

/** `database: { env: DATABASE_URL }` shows that a store is meant only by the value that it refers to. */
function referencedByUnknownKeys(written: Written, env: Environment, locate: (path: string) => string): string[] {
  return Object.entries(written).flatMap(([name, value]) => {
    if (Object.hasOwn(schema.shape, name)) return [];
    const followed = followReferences(value, env, locate);
    return "value" in followed && followed.value instanceof Referenced ? followed.value.text : [];
  });
}

/** False where the key may be there after all: misspelt, wrongly indented, or in a file that is not yet written. */
function isLeftOut(key: ConfigKey, written: Written, text: string): boolean {
  const names = Object.keys(written);
  if (!names.includes("publicUrl") && !names.includes("secret")) return false;
  if (names.some((name) => !Object.hasOwn(schema.shape, name) && isNear(name, key))) return false;
  const signs = [`^\\W*${key}\\b`, `[{,]\\s*"?${key}"?:`, SIGNS[key] ?? []].flat().join("|");
  return !new RegExp(signs, "im").test(text.replace(/(?:^|\s)#.*/g, "").replace(NAMED_ROLES, ""));
}

/**
 * Puts random values in place of missing secrets. An operator's shell often lacks them, and they do not affect who a
 * person is.
 */
function withPlaceholderSecrets(value: unknown, key: string): unknown {
  if (value instanceof Referenced) return value.problem && /secret$/i.test(key) ? new Referenced(randomToken()) : value;
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => withPlaceholderSecrets(item, key));
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, withPlaceholderSecrets(inner, name)]));
}

/** A mistyped item in a list of words is dropped, and the rest of the list counts. */
function parseKey(key: ConfigKey, value: unknown): { data: unknown } | undefined {
  const first = schema.shape[key].safeParse(value);
  if (first.success) return first;
  const mistyped = new Set(first.error.issues.map(({ path }) => path.join("\0")));
  const without = (inner: unknown, path: KeyPath): unknown => {
    if (typeof inner !== "object" || inner === null || inner instanceof Referenced) return inner;
    if (!Array.isArray(inner)) {
      return Object.fromEntries(Object.entries(inner).map(([name, one]) => [name, without(one, [...path, name])]));
    }
    const isMistyped = (item: unknown, at: number): boolean =>
      (typeof item === "string" || item === null) && mistyped.has([...path, at].join("\0"));
    return inner.flatMap((item, at) => (isMistyped(item, at) ? [] : [without(item, [...path, at])]));
  };
  const second = schema.shape[key].safeParse(without(value, []));
  return second.success ? second : undefined;
}
