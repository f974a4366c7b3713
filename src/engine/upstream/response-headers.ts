// Amends an app's response headers, so that no shared cache keeps a private answer and no app sets Foyer's cookies.
import type { OwnCookies } from "../../http/cookies.ts";
import { CREDENTIAL_HEADERS, EDGE_CREDENTIAL_HEADERS } from "../../http/vary.ts";
import { renewedCookie } from "../credentials/session-cookie.ts";
import { listedOrigin } from "../cross-origin/cors.ts";
import type { Pass } from "../pass.ts";

/** Each tells one kind of shared cache to keep an answer, whatever `Cache-Control` says. */
export const SHARED_CACHE_HEADERS = [
  "CDN-Cache-Control",
  "Cloudflare-CDN-Cache-Control",
  "Surrogate-Control",
  "Edge-Control",
  "X-Accel-Expires",
];
const FOR_SHARED_CACHES = SHARED_CACHE_HEADERS.map((name) => name.toLowerCase());

/**
 * An app's response headers as the client gets them: names and values, alternating. An answer to an identified caller is
 * never left for a shared cache to keep, and an anonymous one is not served from a cache to someone who is signed in.
 */
export function headersForClient(pass: Pass, headers: readonly string[]): string[] {
  const { call } = pass;
  const isPrivate = hasPrivateAnswer(pass);
  const origin = listedOrigin(call);
  const amended: string[] = [];
  let cacheControl = "";
  let vary = varyFor(pass);
  let hasCors = false;
  for (let at = 0; at < headers.length; at += 2) {
    const name = headers[at] as string;
    const value = headers[at + 1] as string;
    const lower = name.toLowerCase();
    if (lower === "set-cookie" && setsOwnCookie(call.compiled.sites.ownCookies, value)) continue;
    if (lower === "access-control-allow-origin") hasCors = true;
    if (lower === "vary") vary = vary === "" ? value : `${vary}, ${value}`;
    else if (isPrivate && lower === "cache-control") cacheControl += `,${value}`;
    else if (!isPrivate || !isForSharedCaches(lower)) amended.push(name, value);
  }
  if (isPrivate) amended.push("Cache-Control", privateCacheControl(cacheControl));
  // `Vary` is sent as one line, because nginx before 1.23 reads only the last, and takes a star only where it stands alone.
  if (vary !== "") amended.push("Vary", vary.includes("*") ? "*" : vary);
  if (origin !== undefined && !hasCors) {
    amended.push("Access-Control-Allow-Origin", origin, "Access-Control-Allow-Credentials", "true");
  }
  const renewal = renewalFor(pass);
  if (renewal) amended.push("Set-Cookie", renewal);
  return amended;
}

/**
 * What Foyer's decision about a request depended on, for a cache that ignores `Cache-Control` but obeys `Vary`. It
 * also keeps the browser's own cache from showing a page after a sign-out.
 */
export function varyFor(pass: Pass): string {
  const { compiled, site } = pass.call;
  const { cors, edge } = site.app;
  if (!hasPrivateAnswer(pass)) {
    if (cors.length === 0) return compiled.hasSignIn ? "Cookie" : "";
    return compiled.hasSignIn ? "Cookie, Origin" : "Origin";
  }
  // No credential admitted this caller, so no header tells them from a stranger.
  if (pass.credential === undefined || pass.reason === "public_from_network") return "*";
  // The URL held a ticket, and a cache would serve it again to whoever found it in a log.
  if (pass.target !== pass.call.incoming.target) return "*";
  const credentials = edge ? EDGE_CREDENTIAL_HEADERS : CREDENTIAL_HEADERS;
  return cors.length > 0 ? `${credentials}, Origin` : credentials;
}

export function hasPrivateAnswer({ reason, credential }: Pass): boolean {
  return reason !== "public" || credential !== undefined;
}

/** The `Set-Cookie` that reissues the caller's sealed cookie, when that is due. */
export function renewalFor({ call, credential, rawCredentials }: Pass): string | undefined {
  return renewedCookie(call, credential, rawCredentials.cookie);
}

/** RFC 9213 lets each CDN have a `<name>-Cache-Control` of its own. */
function isForSharedCaches(name: string): boolean {
  return FOR_SHARED_CACHES.includes(name) || name.endsWith("-cache-control");
}

/** An app that could set Foyer's cookie could sign its visitors out, or in as someone else. */
function setsOwnCookie(ownCookies: OwnCookies, line: string): boolean {
  if (!ownCookies.mayBeIn(line)) return false;
  // A browser sends a cookie with no name back as its bare value, so `=foyer_session=x` counts too.
  const [pair = ""] = line.replace(/^[\s=]+/, "").split(";", 1);
  return pair !== "" && ownCookies.removeFrom(pair) === undefined;
}

/** `private="Set-Cookie"` makes only that header private, so it is replaced as well. */
function privateCacheControl(cacheControl: string): string {
  if (cacheControl === "") return "private";
  const directives = cacheControl.match(/(?:[^,"]|"[^"]*")+/g)?.map((directive) => directive.trim()) ?? [];
  const kept = directives.filter(
    (directive) => directive && !/^(?:public|private|s-maxage)\s*(?:=|$)/i.test(directive),
  );
  return ["private", ...kept].join(", ");
}
