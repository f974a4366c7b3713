// Matches a request to one of Foyer's own routes, and enforces what the route declares.

import { ADMIN_PERMISSION } from "../accounts/last-admin.ts";
import { type Config, hasClients } from "../config/config.ts";
import type { Call } from "../engine/call.ts";
import { type AuthResult, authenticate } from "../engine/credentials/authenticate.ts";
import type { Credential } from "../engine/credentials/credential.ts";
import { noteUse } from "../engine/credentials/expiry.ts";
import { rawCredentialsIn } from "../engine/credentials/raw-credentials.ts";
import { anyOriginPreflightReply, preflightReply, withCorsHeaders } from "../engine/cross-origin/cors.ts";
import { isCrossOrigin } from "../engine/cross-origin/csrf.ts";
import type { Router } from "../engine/engine.ts";
import { ownUrl } from "../engine/own-urls.ts";
import { auditAndRefuse, renderRefusal } from "../engine/refusal.ts";
import { isRefused, type Reason, type Refused, refused } from "../http/errors/index.ts";
import { type Fields, readFields } from "../http/fields.ts";
import { networkOf } from "../http/ip-address.ts";
import { type Reply, redirect } from "../http/message.ts";
import { appRefusalReason, lacksFactor } from "../policy/decide.ts";
import { SIGNED_IN } from "../policy/rules.ts";
import { replyIfFactorMissing } from "./factors/required.ts";
import { ROUTES } from "./index.ts";
import { wellKnownRoute } from "./mcp/index.ts";
import type { Route } from "./route.ts";
import { Visit } from "./visit.ts";
import { whileAllowed } from "./while-allowed.ts";

const TABLE = ROUTES.map((route) => {
  const pattern = route.path.replaceAll(".", "\\.").replace(/:(\w+)/g, "(?<$1>[\\w.~-]+)");
  return { route, pattern: new RegExp(`^${pattern}$`) };
});

/** The routes that each configuration serves outside `basePath`, all of which are under `/.well-known/`. */
const rootPaths = new WeakMap<Config, { fromRoot: string; path: string }[]>();

export const router: Router = {
  answer(call: Call): Promise<Reply> | undefined {
    const path = ownPath(call);
    return path === undefined ? undefined : route(call, path);
  },
};

/** The path as the route table has it, or undefined for a request that is the app's. */
function ownPath({ path, compiled, site }: Call): string | undefined {
  const { basePath } = compiled.config;
  if (path.startsWith(basePath) && (path.length === basePath.length || path[basePath.length] === "/")) {
    return path.slice(basePath.length) || "/";
  }
  if (!path.startsWith("/.well-known/")) return undefined;
  for (const entry of rootPaths.get(compiled.config) ?? listRootPaths(compiled.config)) {
    if (entry.fromRoot === path) return entry.path;
  }
  return site.app.mcp && wellKnownRoute(site.app.mcp, path);
}

function listRootPaths(config: Config): { fromRoot: string; path: string }[] {
  const entries = ROUTES.flatMap(({ path, pathFromRoot }) => {
    const fromRoot = pathFromRoot?.(config);
    return fromRoot === undefined ? [] : [{ fromRoot, path }];
  });
  rootPaths.set(config, entries);
  return entries;
}

/**
 * Answers a request for one of Foyer's own routes. The checks that a `Route` declares are made here, before its handler runs.
 * `fields` is the body, once it has been waited for.
 */
async function route(call: Call, path: string, fields?: Fields): Promise<Reply> {
  const { incoming, compiled, malformation } = call;
  if (malformation) return renderRefusal(call, malformation);
  const atPath = TABLE.filter(({ route, pattern }) => pattern.test(path) && (route.when?.(compiled.config) ?? true));
  if (!call.hostIsKnown && atPath[0]?.route.hosts !== "any") return renderRefusal(call, refused("unknown_host"));
  if (atPath.length === 0) return renderRefusal(call, refused("not_found"));

  const method = incoming.method === "HEAD" ? "GET" : incoming.method;
  const match = atPath.find(({ route }) => route.method === method);
  const isForAnyOrigin = atPath.some(({ route }) => route.anyOrigin) && hasClients(compiled.config);
  if (!match && isForAnyOrigin && method === "OPTIONS") return anyOriginPreflightReply(call);
  if (!match) return (atPath.some(({ route }) => route.cors) && preflightReply(call)) || wrongMethod(call, atPath);
  const { route: listed, pattern } = match;
  if (listed.hosts === "home" && !call.site.isHome) return sendHome(call, listed, path);
  const body = fields ? { fields } : await receive(call, listed);
  if (!fields && method !== "GET" && !isRefused(body)) return route(call.afterBody(), path, body.fields);
  const chosen = (isRefused(body) ? undefined : listed.delegate?.(call, body.fields)) ?? listed;
  const params = { ...pattern.exec(path)?.groups };
  const authResult = isRefused(body) ? undefined : await callerAt(call, chosen);
  // A reload during that wait may have removed the route, or put an edge gate before it.
  if (call.core.compiled !== compiled && !isRefused(body)) return route(call.afterBody(), path, body.fields);
  const answer = isRefused(body)
    ? renderRefusal(call, body)
    : await serve(new Visit(call, params, body.fields, authResult), chosen);
  if (isForAnyOrigin) answer.headers["access-control-allow-origin"] = "*";
  return chosen.cors ? withCorsHeaders(call, answer) : answer;
}

async function receive(call: Call, route: Route): Promise<{ fields: Fields } | Refused> {
  const limited = route.limit && (await call.core.limits.hit(route.limit, networkOf(call.address)));
  return limited ?? (route.method === "GET" ? { fields: {} } : readFields(call.incoming));
}

function callerAt(call: Call, route: Route): AuthResult | Promise<AuthResult> {
  const needsSession = !route.seesCallerAsApp && route.access !== "credential";
  return route.access === "open" ? undefined : authenticate(call, rawCredentialsIn(call), needsSession);
}

async function serve(visit: Visit, route: Route): Promise<Reply> {
  const { call, authResult } = visit;
  const reason = accessRefusal(visit, route) ?? (isForged(visit, route) ? "csrf_failed" : undefined);
  if (reason) return auditAndRefuse(call, refused(reason), typeof authResult === "object" ? authResult : undefined);
  if (visit.credential) noteUse(call, visit.credential);

  const appReason = route.access === "admin" ? homeAppRefusal(call, visit.caller) : undefined;
  if (appReason) return auditAndRefuse(call, refused(appReason), visit.caller);

  const result = (route.factor && (await replyIfFactorMissing(visit, route))) ?? (await route.handle(visit));
  const answer = isRefused(result) ? visit.refuse(result) : result;
  if (visit.cookies.length > 0) answer.headers["set-cookie"] = visit.cookies;
  const { body } = answer;
  if (typeof body === "string" || body instanceof Uint8Array) return answer;
  return { ...answer, body: whileAllowed(body, () => isStillAllowed(call.afterBody(), route)) };
}

/** Whether the caller of a download that is under way would still be let in. */
async function isStillAllowed(call: Call, route: Route): Promise<boolean> {
  const { now } = call;
  const authResult = await callerAt(call, route);
  if (accessRefusal({ authResult, now }, route)) return false;
  if (route.access !== "admin" || typeof authResult !== "object") return true;
  return !homeAppRefusal(call, authResult);
}

/**
 * The console demands at least the sign-in method and the second factor that the app at `publicUrl` demands. That app's
 * `allow` says who may use the app, and does not apply.
 */
function homeAppRefusal({ site, now }: Call, caller: Credential): Reason | undefined {
  return (
    appRefusalReason({ ...site.app, allow: undefined }, caller, now) ??
    (lacksFactor(site.app, SIGNED_IN, caller, now) ? "step_up_required" : undefined)
  );
}

function accessRefusal(
  { authResult, now }: Pick<Visit, "authResult" | "now">,
  { access, skipsEdgeGate }: Route,
): Reason | undefined {
  // `provider_unavailable` means that the edge's keys cannot be fetched, so its assertion is unchecked.
  if ((authResult === "edge_required" || authResult === "provider_unavailable") && !skipsEdgeGate) return authResult;
  if (typeof authResult === "object" && authResult.kind.usableAt !== "anywhere") return "credential_not_accepted";
  if (access === "open" || access === "anyone") return undefined;
  if (typeof authResult !== "object") return authResult ?? "unauthenticated";
  if (authResult.refusal) return authResult.refusal;
  if (authResult.reverifyAt !== undefined && now >= authResult.reverifyAt) return "reverify_required";
  if (access !== "credential" && !authResult.session) return "credential_not_accepted";
  return access === "admin" && !authResult.principal.permissions.includes(ADMIN_PERMISSION) ? "forbidden" : undefined;
}

function isForged(visit: Visit, { method, access, cors }: Route): boolean {
  const { call, site, credential } = visit;
  if (method === "GET" || access === "open" || (access === "credential" && credential?.kind.isAmbient === false))
    return false;
  if (isCrossOrigin(call.incoming.headers, site.url, cors ? site.app.cors : [])) return true;
  return access !== "anyone" && !visit.hasCsrfToken;
}

function wrongMethod(call: Call, atPath: typeof TABLE): Reply {
  const answer = renderRefusal(call, refused("method_not_allowed"));
  answer.headers.allow = atPath.map(({ route }) => route.method).join(", ");
  return answer;
}

function sendHome(call: Call, route: Route, path: string): Reply {
  const { compiled, site, incoming } = call;
  if (route.method !== "GET")
    return renderRefusal(call, refused("not_found", `This is served at ${compiled.config.publicUrl}.`));
  const query = Object.fromEntries(new URLSearchParams(incoming.target.slice(call.path.length)));
  // A relative `next` meant this host.
  const next = query.next?.startsWith("/") ? site.url + query.next : query.next;
  const search = new URLSearchParams(next === undefined ? query : { ...query, next }).toString();
  return redirect(ownUrl(compiled, compiled.sites.home, search ? `${path}?${search}` : path));
}
