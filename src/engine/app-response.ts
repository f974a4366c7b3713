import { listedOrigin } from "./cors.ts";
import type { Pass } from "./pass.ts";
import { renewedCookie } from "./session-cookie.ts";

/** Each tells one kind of shared cache to keep an answer, whatever `Cache-Control` says. */
const SHARED_CACHE_HEADERS = new Set([
  "cdn-cache-control",
  "cloudflare-cdn-cache-control",
  "surrogate-control",
  "x-accel-expires",
]);

/**
 * An app's response headers as the client gets them: names and values, alternating. An answer to a known caller is
 * never left for a shared cache to keep, and an anonymous one is not served from a cache to someone who is signed in.
 */
export function headersForClient(pass: Pass, headers: readonly string[]): string[] {
  const { call, known, credential } = pass;
  const isPrivate = pass.reason !== "public" || known !== undefined;
  const origin = listedOrigin(call);
  const amended: string[] = [];
  let cacheControl = "";
  let hasCors = false;
  for (let at = 0; at < headers.length; at += 2) {
    const name = headers[at] as string;
    const value = headers[at + 1] as string;
    const lower = name.toLowerCase();
    if (lower === "access-control-allow-origin") hasCors = true;
    if (isPrivate && lower === "cache-control") cacheControl += `,${value}`;
    else if (!isPrivate || !SHARED_CACHE_HEADERS.has(lower)) amended.push(name, value);
  }
  if (isPrivate) amended.push("Cache-Control", privately(cacheControl));
  // Also on a known caller's answer, so that the browser's own cache does not show it after a sign-out.
  if (call.live.hasSignIn) amended.push("Vary", "Cookie");
  if (call.site.app.cors.length > 0) amended.push("Vary", "Origin");
  if (origin !== undefined && !hasCors) {
    amended.push("Access-Control-Allow-Origin", origin, "Access-Control-Allow-Credentials", "true");
  }
  // A ticket's bearer must not be handed the cookie that the ticket was traded for.
  const cookie = known?.session?.sealedAt === undefined ? undefined : credential.cookie;
  const renewal = cookie && call.incoming.headers.cookie?.includes(cookie) && renewedCookie(call, known, cookie);
  if (renewal) amended.push("Set-Cookie", renewal);
  return amended;
}

/** `private="Set-Cookie"` limits itself to that header, and so goes as well. */
function privately(cacheControl: string): string {
  if (cacheControl === "") return "private";
  const directives = cacheControl.match(/(?:[^,"]|"[^"]*")+/g)?.map((directive) => directive.trim()) ?? [];
  const kept = directives.filter(
    (directive) => directive && !/^(?:public|private|s-maxage)\s*(?:=|$)/i.test(directive),
  );
  return ["private", ...kept].join(", ");
}
