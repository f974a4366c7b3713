import { IDENTITY_FIELDS } from "../../config/schema/identity-headers.ts";
import { headersForApp, SHARED_HEADERS, valueForApp } from "../../engine/app-request.ts";
import { hasPrivateAnswer, renewalFor } from "../../engine/app-response.ts";
import { listedOrigin } from "../../engine/cors.ts";
import { identityHeaders } from "../../engine/introduction.ts";
import type { Pass } from "../../engine/pass.ts";
import type { Dialect } from "./original.ts";

/** The headers of a check's 200: all that the proxy needs to treat the request as Foyer's own proxy would. */

const SHARED = SHARED_HEADERS.map((name) => name.toLowerCase());

/** Names and values, alternating. `isFull` adds what can be as large as the request's own headers. */
export function allowedHeaders(pass: Pass, dialect: Dialect, isFull: boolean): string[] {
  const { call } = pass;
  const identity = identityHeaders(pass);
  const list = ["Content-Length", "0", "Cache-Control", "no-store", ...identity];
  // A proxy may leave the client's own header in place where the answer has none.
  let at = 0;
  for (const field of IDENTITY_FIELDS) {
    for (const name of call.site.app.headers[field]) {
      if (identity[at] === name) at += 2;
      else list.push(name, "");
    }
  }
  const renewal = renewalFor(pass);
  if (renewal) list.push("Set-Cookie", renewal);
  if (!isFull) return list;

  list.push("X-Request-Id", call.requestId);
  for (const name of SHARED) {
    const value = valueForApp(call, name);
    if (value) list.push(name, value as string);
  }
  if (dialect === "envoy") list.push("X-Envoy-Auth-Headers-To-Remove", withheld(pass, identity).join(","));
  if (dialect === "envoy" || dialect === "traefik") return list;

  const origin = listedOrigin(call);
  if (origin !== undefined) list.push("Foyer-Allow-Origin", origin);
  if (hasPrivateAnswer(pass)) list.push("Foyer-Private", "1");
  if (dialect === "nginx") list.push("Foyer-Target", pass.target);
  else if (pass.target !== call.incoming.target) list.push("Foyer-Target", forCaddy(pass.target));
  return list;
}

/** The client's headers that the app may not see, and that no identity header replaces. */
function withheld(pass: Pass, identity: readonly string[]): string[] {
  const kept = headersForApp(pass);
  const replaced = identity.filter((_, at) => at % 2 === 0).map((name) => name.toLowerCase());
  return Object.keys(pass.call.incoming.headers).filter((name) => !(name in kept) && !replaced.includes(name));
}

/** Caddy's `rewrite` would expand a client's `{env.NAME}` in the query. */
function forCaddy(target: string): string {
  return target.replace(/[{}]/g, encodeURIComponent);
}
