import type { IncomingHttpHeaders } from "node:http";
import { withoutOwnCookies } from "../http/cookies.ts";
import { header } from "../http/message.ts";
import type { Pass } from "./pass.ts";
import { bearerIn, isOwnToken } from "./presented.ts";
import type { Site } from "./site.ts";

/** What of a client's request the app may see. */

/** Headers by which apps commonly learn who is calling. Only Foyer may send them. */
export const IDENTITY_HEADERS: readonly string[] = [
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
const NEVER_PASSED = ["Foyer-Ticket", "X-Original-URL", "X-Original-URI", "X-Rewrite-URL", "X-Forwarded-Uri", "Proxy"];
/** The engine has judged these under their usual names, so no other spelling may reach the app. */
const JUDGED = ["x-http-method-override", "x-http-method", "x-method-override"];

type Treatment = "pass" | "drop" | "forwarding";

/** CGI, PHP and WSGI turn `-`, `_` and `.` all into `_`, so any of them may stand for another. */
export function foldHeaderName(name: string): string {
  return name.toLowerCase().replace(/[^a-z0-9]/g, "");
}

class Sieve {
  readonly #reserved: Set<string>;
  readonly #seen = new Map<string, Treatment>();

  constructor(site: Site) {
    const mapped = Object.values(site.app.headers).filter((name) => typeof name === "string");
    this.#reserved = new Set([...IDENTITY_HEADERS, ...NEVER_PASSED, ...JUDGED, ...mapped].map(foldHeaderName));
  }

  treatmentOf(name: string): Treatment {
    let treatment = this.#seen.get(name);
    if (treatment === undefined) {
      treatment = this.#classify(name);
      if (this.#seen.size < 500 && name.length < 60) this.#seen.set(name, treatment);
    }
    return treatment;
  }

  #classify(name: string): Treatment {
    if (JUDGED.includes(name)) return "pass";
    const folded = foldHeaderName(name);
    if (this.#reserved.has(folded)) return "drop";
    if (!/^(?:xforwarded|forwarded$|xrealip$)/.test(folded)) return "pass";
    // A proxy overwrites only the usual spelling.
    return /^(?:x-forwarded-[a-z-]+|forwarded|x-real-ip)$/.test(name) ? "forwarding" : "drop";
  }
}

const sieves = new WeakMap<Site, Sieve>();

/**
 * The request's headers without identity claims, Foyer's own credentials, and forwarding headers from a sender that
 * is not a trusted proxy. Credentials that are not Foyer's stay.
 */
export function headersForApp({ call }: Pass): IncomingHttpHeaders {
  const { incoming, live, site } = call;
  let sieve = sieves.get(site);
  if (!sieve) {
    sieve = new Sieve(site);
    sieves.set(site, sieve);
  }
  const kept: IncomingHttpHeaders = {};
  for (const name in incoming.headers) {
    const treatment = sieve.treatmentOf(name);
    if (treatment === "drop" || (treatment === "forwarding" && !live.proxies.includes(incoming.peer))) continue;
    const value = name === "cookie" ? withoutOwnCookies(incoming.headers.cookie ?? "") : incoming.headers[name];
    if (name === "authorization" && isOwnToken(live, bearerIn(incoming.headers))) continue;
    if (name === "x-api-key" && isOwnToken(live, header(incoming.headers, name))) continue;
    if (value !== undefined) kept[name] = value;
  }
  return kept;
}
