// Defines the schema's value types, each of which may be written directly or as `{ env }` or `{ file }`.
import * as z from "zod";
import { Secret } from "../../crypto/secret.ts";
import { isLoopback } from "../../http/ip-address.ts";
import { Duration } from "../duration.ts";
import { parseDomain, parseEmail } from "../email.ts";

export type Reference = { env: string } | { file: string };

/** What a reference gave. A problem counts only where the value is used, so a switched-off provider may have one. */
export class Referenced {
  readonly text: string;
  readonly problem: string | undefined;

  constructor(text: string, problem?: string) {
    this.text = text;
    this.problem = problem;
  }
}

export type Value<Output, Input> = z.ZodType<Output, Input | Reference>;

/** `adapt` turns text into what `schema` expects: YAML numbers and every reference arrive as text. */
function value<S extends z.ZodType>(
  schema: S,
  adapt: (written: unknown, isReference: boolean) => unknown = (written) => written,
): Value<z.output<S>, z.input<S>> {
  const piped = z.preprocess((written, context) => {
    if (!(written instanceof Referenced)) return adapt(written, false);
    if (written.problem) context.addIssue(written.problem);
    return adapt(written.text, true);
  }, schema);
  return piped as unknown as Value<z.output<S>, z.input<S>>;
}

export const text = value(
  z
    .string()
    .refine((written) => written.trim() !== "", { error: "is empty: give it a value or remove the key", abort: true })
    // Taken as it stands, a long variable name would be a secret that anyone can guess.
    .refine((written) => !/^\$\{[^}]*\}$/.test(written), {
      error: "is not filled in: write { env: NAME }",
      abort: true,
    }),
  (written) => (Number.isSafeInteger(written) ? String(written) : written),
);

/** A value for a message, without whatever in it may be a secret that was put in the wrong place. */
export function withSecretsHidden(written: string): string {
  const start = written.length > 120 ? `${written.slice(0, 120).replace(/\S*$/, "")}...` : written;
  const isRandom = (run: string): boolean => run.length >= 32 || (/[a-z]/i.test(run) && /\d/.test(run));
  return start
    .replace(/(?<=\/\/).*(?=@)|(?<=:)[^/@]*(?=@)|(?<=\?).+/s, "...")
    .replace(/[\w+=-]{16,}/g, (run) => (isRandom(run) ? "..." : run));
}

/** Text that `parse` understands. `expected` completes the sentence "… is not". */
export function parsed<T>(parse: (text: string) => T | undefined, expected: string): Value<T, string> {
  return text.transform((written, context) => {
    const result = parse(written);
    if (result === undefined) context.addIssue(`${JSON.stringify(withSecretsHidden(written))} is not ${expected}`);
    return result as T;
  });
}

export function matching(pattern: RegExp, expected: string): Value<string, string> {
  return parsed((written) => (pattern.test(written) ? written : undefined), expected);
}

export function choice<const T extends readonly [string, ...string[]]>(...options: T): Value<T[number], T[number]> {
  // Helm and other readers of YAML 1.1 turn a bare `off` into false before Foyer sees it.
  const adapt = (written: unknown): unknown => (written === false && options.includes("off") ? "off" : written);
  return value(z.enum(options), adapt) as Value<T[number], T[number]>;
}

/** A list; one item may be written without brackets. */
export function list<O, I>(item: z.ZodType<O, I>): Value<O[], readonly I[] | I> {
  return value(z.array(item), (written, isReference) => {
    if (isReference) return itemsIn(written as string);
    // Deleting the last entry under a key must take that entry's access away, not fail the reload.
    if (written === null) return [];
    return written === undefined || Array.isArray(written) ? written : [written];
  }) as Value<O[], readonly I[] | I>;
}

/**
 * Splits referenced text into items. Comment lines are dropped, or a comment above a secret would itself become a
 * secret.
 */
function itemsIn(referenced: string): string[] {
  const lines = referenced.split(/[\r\n]/).filter((line) => !/^\s*#(?:\s|$)/.test(line));
  return lines.flatMap((line) => line.split(",")).flatMap((part) => part.trim() || []);
}

/** A list whose emptiness could be read as "nobody" or as "no limit", and so is an error. */
export function nonEmptyList<O, I>(item: z.ZodType<O, I>): Value<O[], readonly I[] | I> {
  return list(item).refine((items) => items.length > 0, "is an empty list: add an entry or remove the key");
}

const SWITCH = new Map([
  ...["true", "yes", "on", "1"].map((word) => [word, true] as const),
  ...["false", "no", "off", "0"].map((word) => [word, false] as const),
]);

export const flag = value(z.boolean(), (written) =>
  typeof written === "string" ? (SWITCH.get(written.toLowerCase()) ?? written) : written,
);

export const count = value(z.int().positive(), (written) =>
  typeof written === "string" && /^\d+$/.test(written) ? Number(written) : written,
);

/** Text that is never shown, not even in the error about it. */
export function secretText(minLength = 1, fix = ""): Value<Secret, string> {
  return text
    .refine((written) => written.length >= minLength, `needs ${minLength} characters or more${fix}`)
    .transform((written) => new Secret(written));
}

export const duration = parsed(Duration.parse, "a duration: write 90s, 15m, 8h or 30d");
export const email = parsed((written) => parseEmail(written.trim()), "an email address");
export const domain = parsed(parseDomain, "a domain: write example.com, and list each subdomain by itself");
export const name = matching(/^[a-z0-9][\w.-]{0,63}$/i, "a name: use letters, digits, dots, dashes and underscores");
export const permission = matching(/^[^\s,*]+$/, "a permission: write one word such as topic:create, with no wildcard");

function webUrl(written: string): URL | undefined {
  const url = URL.canParse(written) ? new URL(written) : undefined;
  const isWeb = url?.protocol === "https:" || url?.protocol === "http:";
  return isWeb && !url.username && !url.password && !url.hostname.includes("*") ? url : undefined;
}

export function parseOrigin(written: string): string | undefined {
  const url = webUrl(written);
  return url?.href === `${url?.origin}/` ? url?.origin : undefined;
}

/** Scheme, host and port. */
export const origin = parsed(parseOrigin, "a site's URL: write https://host or https://host:port, with no path");

/** A URL that Foyer calls and whose answers it trusts. It is kept as written, since issuers are compared exactly. */
export const trustedUrl = parsed((written) => {
  const url = webUrl(written);
  return url && (url.protocol === "https:" || isLoopback(url.hostname)) ? written : undefined;
}, "an https:// URL (http:// is accepted on loopback only)");

export interface Listener {
  host: string;
  port: number;
}

export function parseListener(written: string): Listener | undefined {
  const [, host, port] = /^(?:(\[[\da-f:.]+\]|[\w.-]+):)?(\d{1,5})$/i.exec(written) ?? [];
  if (port === undefined || Number(port) > 65535) return undefined;
  const where = { host: host?.replace(/^\[|\]$/g, "") ?? "127.0.0.1", port: Number(port) };
  return Object.defineProperty(where, "toJSON", { value: () => listenerText(where) });
}

export const listener = parsed(
  parseListener,
  "an IP address and port to listen on: write 127.0.0.1:4180, or 0.0.0.0:4180 for every interface",
);

export function listenerText({ host, port }: Listener): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}
