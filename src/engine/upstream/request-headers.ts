// Removes from a client's request the headers and credentials that the app must not see.
import type { IncomingHttpHeaders } from "node:http";
import type { AppConfig } from "../../config/schema/apps.ts";
import { foldHeaderName, namesIn } from "../../config/schema/identity-headers.ts";
import { header } from "../../http/message.ts";
import { TICKET_PREFIX } from "../../tokens/tickets.ts";
import type { Call } from "../call.ts";
import { holdsOwnToken, isOwnToken } from "../credentials/raw-credentials.ts";
import type { Pass } from "../pass.ts";
import { withoutOwnItems } from "./header-items.ts";

/** Headers by which apps commonly learn who is calling. Only Foyer may send them. */
const IDENTITY_HEADERS: readonly string[] = [
  ...["User", "Email", "Name", "Groups", "Roles"].map((field) => `Remote-${field}`),
  ...["User", "Email", "Groups", "Preferred-Username", "Access-Token"].flatMap((field) => [
    `X-Forwarded-${field}`,
    `X-Auth-Request-${field}`,
  ]),
  "X-Remote-User",
  "X-Webauth-User",
  "Foyer-Assertion",
  // An edge gate's unsigned statements.
  "Cf-Access-Authenticated-User-Email",
  "X-Goog-Authenticated-User-Email",
  "X-Goog-Authenticated-User-Id",
];

/** Some frameworks route by these in place of the path that was judged; `Proxy` becomes a CGI program's HTTP_PROXY. */
const NEVER_PASSED = [
  "Foyer-Ticket",
  "X-Original-URL",
  "X-Original-URI",
  "X-Rewrite-URL",
  "X-Forwarded-Uri",
  "X-Forwarded-Method",
  "Proxy",
];
/** The engine has judged these under their usual names, so no other spelling may reach the app. */
const METHOD_OVERRIDES = ["x-http-method-override", "x-http-method", "x-method-override"];

/** The headers that may hold a credential of Foyer's beside what belongs to the app. */
export const SHARED_HEADERS = ["Cookie", "Authorization", "X-API-Key", "Referer"] as const;

const TICKET_IN_URL = new RegExp(`(?<=[?&])ticket=${TICKET_PREFIX}[^&#]*&?`, "g");

/** The headers that no client may send to an app, in their usual spelling. */
export function reservedHeaders(app: AppConfig): string[] {
  const names = [...IDENTITY_HEADERS, ...NEVER_PASSED, ...namesIn(app.headers)];
  return [...new Map(names.map((name) => [name.toLowerCase(), name])).values()];
}

type Treatment = "pass" | "drop" | "forwarding" | "shared";

class HeaderFilter {
  readonly #reserved: Set<string>;
  readonly #treatments = new Map<string, Treatment>();
  /** For each first letter, a bit for each last letter of a name that may not simply pass. It spares most names a look-up. */
  readonly #lastLetters = new Int32Array(32);

  constructor(app: AppConfig) {
    this.#reserved = new Set([...reservedHeaders(app), ...METHOD_OVERRIDES].map(foldHeaderName));
    for (const name of [...this.#reserved, ...SHARED_HEADERS, "forwarded"]) {
      const first = name.charCodeAt(0) & 31;
      this.#lastLetters[first] = (this.#lastLetters[first] as number) | (1 << name.charCodeAt(name.length - 1));
    }
    // The name of an `X-Forwarded-*` header may end in any letter.
    this.#lastLetters["x".charCodeAt(0) & 31] = -1;
  }

  treatmentOf(name: string): Treatment {
    const first = name.charCodeAt(0);
    const last = name.charCodeAt(name.length - 1);
    if (isLetter(first) && isLetter(last) && ((this.#lastLetters[first & 31] as number) & (1 << last)) === 0)
      return "pass";
    let treatment = this.#treatments.get(name);
    if (treatment === undefined) {
      treatment = this.#classify(name);
      if (this.#treatments.size < 500 && name.length < 60) this.#treatments.set(name, treatment);
    }
    return treatment;
  }

  #classify(name: string): Treatment {
    if (METHOD_OVERRIDES.includes(name)) return "pass";
    const folded = foldHeaderName(name);
    if (this.#reserved.has(folded)) return "drop";
    if (SHARED_HEADERS.some((shared) => shared.toLowerCase() === name)) return "shared";
    if (!/^(?:xforwarded|forwarded$|xrealip$)/.test(folded)) return "pass";
    // A proxy overwrites only the usual spelling.
    return /^(?:x-forwarded-[a-z-]+|forwarded|x-real-ip)$/.test(name) ? "forwarding" : "drop";
  }
}

/** Whether a character code is that of a letter in lower case, which `foldHeaderName` leaves where it is. */
function isLetter(code: number): boolean {
  return code >= 0x61 && code <= 0x7a;
}

const filters = new WeakMap<AppConfig, HeaderFilter>();

/** What the app gets in place of a header that was sent: another value, or none. */
interface HeaderEdit {
  name: string;
  value: string | undefined;
}

/**
 * How to take out identity claims, Foyer's own credentials, and forwarding headers from a sender that is not a trusted
 * proxy. Credentials that are not Foyer's stay. A request has a dozen headers, and usually one that changes.
 */
export function headerEdits({ call }: Pass): HeaderEdit[] {
  const { incoming, compiled, site } = call;
  let filter = filters.get(site.app);
  if (!filter) {
    filter = new HeaderFilter(site.app);
    filters.set(site.app, filter);
  }
  const edits: HeaderEdit[] = [];
  for (const name in incoming.headers) {
    const treatment = filter.treatmentOf(name);
    if (treatment === "pass" || (treatment === "forwarding" && compiled.proxies.includes(incoming.peer))) continue;
    const value = treatment === "shared" ? valueForApp(call, name) : undefined;
    if (value === undefined || value !== incoming.headers[name]) edits.push({ name, value });
  }
  return edits;
}

export function headersForApp(pass: Pass): IncomingHttpHeaders {
  const kept = { ...pass.call.incoming.headers };
  for (const { name, value } of headerEdits(pass)) {
    if (value === undefined) delete kept[name];
    else kept[name] = value;
  }
  return kept;
}

/** One header, named in lower case, less any credential of Foyer's in it. Undefined where nothing is left. */
export function valueForApp({ incoming: { headers }, compiled }: Call, name: string): string | undefined {
  switch (name) {
    case "cookie":
      return headers.cookie && compiled.sites.ownCookies.removeFrom(headers.cookie);
    case "authorization":
      return withoutOwnItems(compiled, headers.authorization, (item) => holdsOwnToken(compiled, item));
    case "x-api-key":
      return withoutOwnItems(compiled, header(headers, name), (item) => isOwnToken(compiled, item));
    case "referer":
      // A page that was opened with a ticket names it in every request that it makes.
      return headers.referer?.includes(TICKET_PREFIX)
        ? headers.referer.replace(TICKET_IN_URL, "").replace(/[?&]$/, "")
        : headers.referer;
    default:
      return header(headers, name);
  }
}
