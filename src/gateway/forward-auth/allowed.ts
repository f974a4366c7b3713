// Builds the headers of a forward-auth check that allows the request. They hold all that the proxy needs to treat the
// request as Foyer's reverse proxy would.
import type { IncomingHttpHeaders } from "node:http";
import type { AppConfig } from "../../config/schema/apps.ts";
import { IDENTITY_FIELDS } from "../../config/schema/identity-headers.ts";
import { listedOrigin } from "../../engine/cross-origin/cors.ts";
import type { Pass } from "../../engine/pass.ts";
import { identityHeaders } from "../../engine/upstream/identity-headers.ts";
import { headerEdits, SHARED_HEADERS, valueForApp } from "../../engine/upstream/request-headers.ts";
import { hasPrivateAnswer, renewalFor, varyFor } from "../../engine/upstream/response-headers.ts";
import type { Dialect } from "./original-request.ts";
import { asksInFull, mayBeRelayed } from "./proxy-marks.ts";

const SHARED_NAMES = SHARED_HEADERS.map((name) => name.toLowerCase());
const EMPTY_RESPONSE = ["Content-Length", "0", "Cache-Control", "no-store"];

const identityNames = new WeakMap<AppConfig, readonly string[]>();

/** Names and values, alternating. `checkHeaders` is the check's own headers. */
export function allowedHeaders(pass: Pass, dialect: Dialect, checkHeaders: IncomingHttpHeaders): string[] {
  const { call } = pass;
  const identity = identityFor(pass, checkHeaders);
  const isFull = asksInFull(checkHeaders);
  const list = EMPTY_RESPONSE.concat(identity);
  // A proxy may leave the client's own header in place where the answer has none.
  let at = 0;
  for (const name of identityNamesOf(call.site.app)) {
    if (identity[at] === name) at += 2;
    else list.push(name, "");
  }
  const renewal = renewalFor(pass);
  if (renewal) list.push("Set-Cookie", renewal);
  // nginx fails on more than 4 KB of headers unless it is set up for them.
  if (dialect === "nginx" && !isFull) return list;

  list.push("X-Request-Id", call.requestId);
  for (const name of isFull ? SHARED_NAMES : []) {
    const value = valueForApp(call, name);
    if (value) list.push(name, value);
  }
  if (dialect === "envoy") list.push("X-Envoy-Auth-Headers-To-Remove", headersToRemove(pass, identity).join(","));
  if (dialect === "envoy" || dialect === "traefik") return list;

  const origin = listedOrigin(call);
  if (origin !== undefined) list.push("Foyer-Allow-Origin", origin);
  if (hasPrivateAnswer(pass)) list.push("Foyer-Private", "1");
  const vary = varyFor(pass);
  if (vary !== "") list.push("Foyer-Vary", vary);
  if (dialect === "nginx") list.push("Foyer-Target", pass.target);
  else if (pass.target !== call.incoming.target) list.push("Foyer-Target", forCaddy(pass.target));
  return list;
}

/** In the order of `identityHeaders`. */
function identityNamesOf(app: AppConfig): readonly string[] {
  let names = identityNames.get(app);
  if (!names) {
    names = IDENTITY_FIELDS.flatMap((field) => app.headers[field]);
    identityNames.set(app, names);
  }
  return names;
}

/**
 * The identity headers, without the assertion if the check may be a client's. An app with an `upstream` has Foyer as
 * its proxy, so another proxy may have relayed the check from a client. If that client got its own assertion for a
 * public path, it could take it to the app directly and bypass the rules.
 */
function identityFor(pass: Pass, checkHeaders: IncomingHttpHeaders): readonly string[] {
  const { upstream, headers } = pass.call.site.app;
  const identity = identityHeaders(pass);
  if (upstream === undefined || !mayBeRelayed(checkHeaders)) return identity;
  return identity.filter((_, at) => !headers.assertion.includes(identity[at - (at % 2)] as string));
}

/** The client's headers that the app may not see, and that no identity header replaces. */
function headersToRemove(pass: Pass, identity: readonly string[]): string[] {
  const replaced = identity.filter((_, at) => at % 2 === 0).map((name) => name.toLowerCase());
  return headerEdits(pass).flatMap(({ name, value }) => (value === undefined && !replaced.includes(name) ? name : []));
}

/** Caddy's `rewrite` would expand a client's `{env.NAME}` in the query. */
function forCaddy(target: string): string {
  return target.replace(/[{}]/g, encodeURIComponent);
}
