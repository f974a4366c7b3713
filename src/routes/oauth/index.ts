// Lists the routes of the authorization server. What only apps need is loaded when an app first asks for it.
import { type Config, hasClients, hasMcp, hasOpenIdClients, TERMINAL_CLIENT_ID } from "../../config/config.ts";
import type { Call } from "../../engine/call.ts";
import type { Refused } from "../../http/errors/index.ts";
import type { Fields } from "../../http/fields.ts";
import { lazy } from "../../http/lazy.ts";
import { json, type Reply, redirect } from "../../http/message.ts";
import { METADATA_PATH } from "../../oauth/terminal-protocol.ts";
import { ACCOUNT_ROUTE, hasAccounts, hasStore, type Route } from "../route.ts";
import type { Visit } from "../visit.ts";
import { REVOCATIONS } from "./limits.ts";
import { metadata } from "./metadata.ts";
import { authorizeTerminal } from "./terminal/authorize.ts";
import { deviceRoutes } from "./terminal/device.ts";
import { exchangeForTerminal, revokeForTerminal } from "./terminal/token.ts";

const OPENID_METADATA_PATH = "/.well-known/openid-configuration";
const AUTHORIZE_PATH = "/oauth/authorize";

const loadAuthorize = lazy(() => import("./authorize.ts"));
const loadToken = lazy(() => import("./token.ts"));

/** Clients call these with no cookie and no edge assertion, from a server or from a page of their own. */
const forClients = { access: "open", hosts: "home", when: hasAccounts, anyOrigin: true } as const;
const forOpenIdClients = { ...forClients, when: hasOpenIdClients } as const;
const signOut = { access: "anyone", hosts: "home", when: hasOpenIdClients, skipsEdgeGate: true } as const;

/** An app's request is read before anyone has signed in, because `prompt=none` and a faulty request show no page. */
const authorizeApp: Route = {
  method: "GET",
  path: AUTHORIZE_PATH,
  access: "anyone",
  hosts: "home",
  handle: async (visit) =>
    (await loadAuthorize()).authorize(visit, async (request) =>
      (await import("../mcp/consent.ts")).authorizeAgent(visit, request),
    ),
};

export const oauthRoutes: Route[] = [
  // On every host, so that a terminal which is given an app's URL finds the way to `publicUrl`.
  {
    ...forClients,
    method: "GET",
    path: METADATA_PATH,
    // RFC 8414 section 3.1 puts the well-known name before the issuer's path.
    pathFromRoot: ({ basePath }) => `${METADATA_PATH}${basePath}`,
    hosts: "sites",
    handle: metadata,
  },
  {
    ...forClients,
    method: "GET",
    path: OPENID_METADATA_PATH,
    // Agents try this path too.
    pathFromRoot: (config) => (hasMcp(config) ? `${OPENID_METADATA_PATH}${config.basePath}` : undefined),
    when: hasClients,
    handle: metadata,
  },
  { ...forClients, method: "GET", path: "/oauth/jwks", when: hasClients, handle: keys },
  ...[authorizeApp, postedAsGet(AUTHORIZE_PATH)].map(
    (forApps): Route => ({
      ...ACCOUNT_ROUTE,
      method: forApps.method,
      path: AUTHORIZE_PATH,
      factor: "fresh-to-issue",
      delegate: (call, fields) => (isForTerminal(call.compiled.config, clientIdIn(call, fields)) ? undefined : forApps),
      handle: authorizeTerminal,
    }),
  ),
  ...deviceRoutes,
  {
    ...forClients,
    method: "POST",
    path: "/oauth/token",
    handle: async (visit) =>
      isForTerminal(visit.compiled.config, visit.field("client_id"))
        ? exchangeForTerminal(visit)
        : (await loadToken()).exchange(visit),
  },
  { ...forClients, method: "POST", path: "/oauth/revoke", when: hasStore, limit: REVOCATIONS, handle: revoke },
  ...(["GET", "POST"] as const).map(
    (method): Route => ({
      ...forOpenIdClients,
      method,
      path: "/oauth/userinfo",
      handle: async (visit) => (await import("./userinfo.ts")).userinfo(visit),
    }),
  ),
  {
    ...signOut,
    method: "GET",
    path: "/oauth/logout",
    handle: async (visit) => (await import("./end-session.ts")).endSession(visit),
  },
  { ...postedAsGet("/oauth/logout"), when: hasOpenIdClients },
  {
    ...signOut,
    method: "POST",
    path: "/oauth/logout/confirm",
    handle: async (visit) => (await import("./end-session.ts")).confirmEndSession(visit),
  },
];

/** Where the terminal is the only client, it also refuses whoever claims to be another. */
function isForTerminal(config: Config, clientId: unknown): boolean {
  return clientId === TERMINAL_CLIENT_ID || !hasClients(config);
}

function clientIdIn({ incoming, path }: Call, fields: Fields): unknown {
  if (incoming.method === "POST") return fields.client_id;
  return new URLSearchParams(incoming.target.slice(path.length)).get("client_id");
}

/** A browser leaves the session cookie out of a form that another site posts, and sends it with the GET that follows. */
function postedAsGet(path: string): Route {
  const handle = (visit: Visit): Reply => {
    const query = new URLSearchParams();
    for (const [name, values] of Object.entries(visit.fields)) {
      for (const value of [values].flat()) if (typeof value === "string") query.append(name, value);
    }
    return redirect(`${visit.url(path)}?${query}`, 303);
  };
  return { method: "POST", path, access: "open", hosts: "home", handle };
}

async function keys({ core, compiled, now }: Visit): Promise<Reply> {
  // Agents get no ID token, so no key is made for them.
  if (!hasOpenIdClients(compiled.config)) return json({ keys: [] });
  const { publicKeys } = await import("../../oauth/keys.ts");
  return json(await publicKeys(core.records.store, compiled.keyring, now));
}

/** Whoever holds an API token may end it without naming a client. */
async function revoke(visit: Visit): Promise<Reply | Refused> {
  const hasBasic = /^basic /i.test(visit.call.incoming.headers.authorization ?? "");
  const clientId = visit.field("client_id") ?? (hasBasic ? undefined : TERMINAL_CLIENT_ID);
  if (isForTerminal(visit.compiled.config, clientId)) return revokeForTerminal(visit);
  return (await import("./revoke.ts")).revoke(visit);
}
