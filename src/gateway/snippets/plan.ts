// Works out from the configuration the hosts, upstreams and headers that every proxy's snippet is written from.
import { proxyOnlyKey } from "../../config/backends.ts";
import type { Config } from "../../config/config.ts";
import type { AppConfig } from "../../config/schema/apps.ts";
import { isProxied, originOf, socketPathOf } from "../../config/schema/backends.ts";
import { isWildcard } from "../../config/schema/hosts.ts";
import { namesIn } from "../../config/schema/identity-headers.ts";
import { listenerText } from "../../config/schema/values.ts";
import { Sites } from "../../engine/site.ts";
import { atOnce } from "../../engine/slices.ts";
import { reservedHeaders, SHARED_HEADERS } from "../../engine/upstream/request-headers.ts";
import { ownCookieNames } from "../../http/cookies.ts";
import { CREDENTIAL_HEADERS, EDGE_CREDENTIAL_HEADERS } from "../../http/vary.ts";
import { METADATA_PATH } from "../../oauth/terminal-protocol.ts";
import { FORWARDING } from "../forward-auth/forgery.ts";
import { APP_PIN } from "../forward-auth/original-request.ts";

/** What the configuration cannot know about the proxy's side. */
export interface Placement {
  /** Where the proxy reaches Foyer. */
  foyer?: string;
  /** Where the proxy reaches each app, by the app's name. */
  upstreams?: ReadonlyMap<string, string>;
  tls?: Certificate;
  /** The proxy only ends TLS, and Foyer's reverse proxy reaches the apps. */
  front?: boolean;
  /** A balancer in front of Traefik or Envoy ends TLS. */
  behindBalancer?: boolean;
  /** The name of Traefik's certificate resolver. */
  certResolver?: string;
}

interface Certificate {
  certificate: string;
  key: string;
}

export interface Endpoint {
  origin: string;
  secure: boolean;
  /** As in a `Host` header. */
  host: string;
  hostname: string;
  port: number;
  /** The path of a unix socket, which is dialled in place of the host and the port. */
  socket?: string;
}

export interface GuardedApp {
  app: AppConfig;
  upstream: Endpoint;
  /** The app's identity headers. */
  identity: string[];
  /** The other headers that must not reach it from a client. */
  unwanted: string[];
  /** What its private answers depend on, as a `Vary` header. */
  vary: string;
}

export interface Host extends Endpoint {
  /** Usable in any proxy's identifiers. */
  id: string;
  cookieName: string;
  /** Where the proxy takes its requests: as the URL says, unless a balancer has ended TLS. */
  entry: { port: number; secure: boolean };
  /** Foyer's one route outside `basePath` (RFC 8414). Set only for a host that is both `publicUrl` and an app. */
  metadataPath: string | undefined;
  /** Undefined for a host that is passed on whole to Foyer, such as a `publicUrl` that is no app's. */
  guarded: GuardedApp | undefined;
}

export interface Plan {
  basePath: string;
  /** A regular expression for the names of Foyer's cookies. */
  ownCookieNames: string;
  foyer: Endpoint;
  hosts: Host[];
  tls: Certificate | undefined;
  behindBalancer: boolean;
  certResolver: string | undefined;
  /** What the operator must see to before the snippet works. */
  warnings: string[];
}

/** What a proxy copies from the check's answer to the request, besides the identity headers. */
export const COPIED_HEADERS = [...SHARED_HEADERS, "X-Request-Id"];

/** The system's certificate authorities, for an https upstream. */
export const CA_FILE = "/etc/ssl/certs/ca-certificates.crt";

export function planOf(config: Config, placement: Placement): Plan {
  const { foyer, upstreams, tls, front, behindBalancer = false, certResolver } = placement;
  const untrusted = front ? "all visitors count as one" : "every check is refused";
  const entry = config.listen.path === undefined ? "the proxy's IP address" : "unix";
  const warnings = config.trustedProxies.length > 0 ? [] : [`trustedProxies is empty, so ${untrusted}: add ${entry}.`];
  const guard = (app: AppConfig, at: number): GuardedApp | undefined => {
    const key = proxyOnlyKey(app);
    if (key) {
      const cause = `"${app.name}" has ${key}, which only Foyer's reverse proxy can honour`;
      if (upstreams?.has(app.name)) throw new Error(`${cause}: remove that key, or leave out its --upstream.`);
      warnings.push(`${cause}, so the proxy passes all its requests on to Foyer.`);
      return undefined;
    }
    if (app.mcp?.tools.length) {
      const fix = "let Foyer proxy it, and print a snippet with --front";
      warnings.push(`"${app.name}" has tool rules, so forward auth refuses all its requests: ${fix}.`);
    }
    let upstream = upstreams?.get(app.name) ?? app.upstream;
    if (upstream === undefined) {
      upstream = `http://127.0.0.1:${3000 + at}`;
      warnings.push(`${upstream} is a guess at where "${app.name}" runs: say where with --upstream ${app.name}=URL.`);
    }
    const identity = namesIn(app.headers);
    const isIdentity = (name: string): boolean => identity.some((own) => own.toLowerCase() === name.toLowerCase());
    return {
      app,
      upstream: { ...endpointOf(originOf(upstream)), socket: socketPathOf(upstream) },
      identity,
      unwanted: [...reservedHeaders(app), ...FORWARDING].filter((name) => !isIdentity(name)),
      vary: (app.edge ? EDGE_CREDENTIAL_HEADERS : CREDENTIAL_HEADERS) + (app.cors.length > 0 ? ", Origin" : ""),
    };
  };
  // An app that only signs in through Foyer has a server of its own, and its requests need not come this way.
  const sites = atOnce(Sites.compile(config)).all.filter(({ app, isHome }) => {
    if (isHome || !app.oidc || isProxied(app) || upstreams?.has(app.name)) return true;
    const fix = front ? "give it an upstream" : `pass --upstream ${app.name}=URL`;
    warnings.push(`"${app.name}" has oidc and no upstream, so it is left out. To put it behind the gate too, ${fix}.`);
    return false;
  });
  const hosts = sites.map(({ url, app, isApp, isHome, cookieName }, at) => ({
    ...endpointOf(url),
    id: `foyer_${at + 1}_${app.name.replace(/\W/g, "_")}`,
    cookieName,
    entry: entryOf(endpointOf(url), behindBalancer),
    metadataPath: isApp && isHome ? METADATA_PATH + config.basePath : undefined,
    guarded: isApp && !front ? guard(app, at) : undefined,
  }));
  return {
    basePath: config.basePath,
    ownCookieNames: ownCookieNames(config.session.cookieName),
    foyer: foyer === undefined ? listenerEndpoint(config) : endpointOf(foyer),
    hosts,
    tls,
    behindBalancer,
    certResolver,
    warnings,
  };
}

/** The certificate's files, for the proxies that do not obtain a certificate by themselves. */
export function certificateFor({ tls }: Plan, { hostname }: Host): Certificate {
  const folder = `/etc/letsencrypt/live/${hostname.replace("*.", "")}`;
  return tls ?? { certificate: `${folder}/fullchain.pem`, key: `${folder}/privkey.pem` };
}

/** A block in braces, as nginx and Caddy write them. */
export function block(head: string, lines: readonly string[]): string[] {
  return [`${head} {`, ...lines.map((line) => line && `    ${line}`), "}"];
}

/** The `Host` header that a proxy states. Under a wildcard, `variable` holds the host name that the proxy has matched. */
export function statedHost({ host, hostname }: Host, variable: string): string {
  return isWildcard(host) ? variable + host.slice(hostname.length) : host;
}

/**
 * The query by which the check for a wildcard names its app. Without it, a host that was given to another app after the
 * snippet was printed would be judged by that app's rules, and then be passed to the wildcard's upstream.
 */
export function appPin({ host, guarded }: Host): string | undefined {
  return guarded && isWildcard(host) ? `${APP_PIN}=${guarded.app.name}` : undefined;
}

/** An IPv6 address loses its brackets. */
export function bareHostname({ hostname }: Endpoint): string {
  return hostname.replace(/^\[|\]$/g, "");
}

function entryOf({ port, secure }: Endpoint, behindBalancer: boolean): Host["entry"] {
  return behindBalancer ? { port: secure && port === 443 ? 80 : port, secure: false } : { port, secure };
}

function listenerEndpoint({ listen, tls }: Config): Endpoint {
  if (tls) {
    const fix = "remove tls to let the proxy end it, or say where the proxy reaches Foyer with --foyer https://HOST";
    throw new Error(`Foyer ends TLS itself, and needs no proxy in front: ${fix}.`);
  }
  if (listen.path !== undefined) return { ...endpointOf("http://localhost"), socket: listen.path };
  const { host, port } = listen;
  return endpointOf(`http://${listenerText({ host: host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host, port })}`);
}

function endpointOf(url: string): Endpoint {
  const { origin, protocol, host, hostname, port } = new URL(url);
  const secure = protocol === "https:";
  return { origin, secure, host, hostname, port: Number(port || (secure ? 443 : 80)) };
}
