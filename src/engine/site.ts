// Lists the hosts that Foyer answers for, and finds one by `Host` header, URL or app name.
import type { Config } from "../config/config.ts";
import { type AppConfig, app as appSchema } from "../config/schema/apps.ts";
import { isWildcard } from "../config/schema/hosts.ts";
import { OwnCookies, pinnedName } from "../http/cookies.ts";
import { RuleSet } from "../policy/rules.ts";
import type { Steps } from "./slices.ts";

/** What a wildcard stands for: one label of a host name (RFC 1123), in lower case. */
export const HOST_LABEL = "[a-z0-9](?:[a-z0-9-]*[a-z0-9])?";
const WHOLE_LABEL = new RegExp(`^${HOST_LABEL}$`);
const MAX_LABEL_LENGTH = 63;

/**
 * One host that Foyer answers for. A site under a wildcard is made for each request and never kept, since strangers can
 * make up names. So compare sites by `url`, and key a cache by `app`.
 */
export interface Site {
  readonly app: AppConfig;
  /** The origin. */
  readonly url: string;
  /** The host and any port, as a `Host` header names them. */
  readonly host: string;
  /** Whether this is `publicUrl`, where people sign in. */
  readonly isHome: boolean;
  /** False for a `publicUrl` that no app names: it serves Foyer's own routes and nothing else. */
  readonly isApp: boolean;
  readonly secure: boolean;
  /** What a cookie is bound to. It has no port, because browsers keep cookies by host alone. */
  readonly cookieHost: string;
  readonly cookieName: string;
  readonly rules: RuleSet;
}

export class Sites {
  readonly home: Site;
  /** One for each app and for `publicUrl`. A wildcard is listed as it is written, which is no host: see `exampleOf`. */
  readonly all: readonly Site[];
  /** Tells whether an origin is that of a site. */
  readonly origins = { has: (origin: string): boolean => this.#byOrigin(origin) !== undefined };
  readonly ownCookies: OwnCookies;
  readonly #byHost = new Map<string, Site>();
  /** By what follows the star in a `Host` header. */
  readonly #wildcards = new Map<string, Site>();
  /** A wildcard never stands for one of these, whatever the port, because cookies and many routers ignore the port. */
  readonly #exactHostnames = new Set<string>();

  private constructor(config: Config, sites: readonly Site[]) {
    const { publicUrl, session } = config;
    this.home =
      sites.find((site) => site.isHome) ??
      siteOf({ ...appSchema.parse({ name: "foyer" }), url: publicUrl }, config, false);
    this.all = this.home.isApp ? sites : [...sites, this.home];
    this.ownCookies = new OwnCookies(session.cookieName);
  }

  static *compile(config: Config): Steps<Sites> {
    const ofApps: Site[] = [];
    for (const app of config.apps) {
      ofApps.push(siteOf(app, config, true));
      yield;
    }
    const sites = new Sites(config, ofApps);
    for (const site of sites.all) {
      sites.#index(site);
      yield;
    }
    return sites;
  }

  /** `host` is a `Host` header. Only the configured spelling counts, in any letter case. */
  byHost(host: string | undefined): Site | undefined {
    if (host === undefined) return undefined;
    return this.#byHost.get(host) ?? this.#byHost.get(host.toLowerCase()) ?? this.#underWildcard(host.toLowerCase());
  }

  /** Whether a router that ignores the port and a final dot could take `host` for a site other than `except`. */
  couldName(host: string, except: Site): boolean {
    const name = URL.parse(`http://${host.replace(/:[^\]]*$/, "")}`)?.hostname.replace(/\.$/, "");
    const isNamed = (site: Site): boolean => site.cookieHost.endsWith(`//${name}`);
    const isAbove = (site: Site): boolean => site.cookieHost.endsWith(`//${name?.replace(/^[^.]*/, "*")}`);
    return name === undefined || (!isNamed(except) && this.all.some((site) => isNamed(site) || isAbove(site)));
  }

  /** Without a name, this returns the only app if there is just one, and otherwise `publicUrl`'s site. */
  byName(name: string | undefined): Site | undefined {
    const apps = this.all.filter((site) => site.isApp);
    if (name !== undefined) return apps.find(({ app }) => app.name === name);
    return apps.length === 1 ? apps[0] : this.home;
  }

  byUrl(url: string | URL): Site | undefined {
    return this.#byOrigin(new URL(url).origin);
  }

  #index(site: Site): void {
    const [index, host] = isWildcard(site.url) ? [this.#wildcards, site.host.slice(1)] : [this.#byHost, site.host];
    const { port, hostname } = new URL(site.url);
    index.set(host, site);
    if (port === "") index.set(`${host}:${site.secure ? 443 : 80}`, site);
    this.#exactHostnames.add(hostname);
  }

  #byOrigin(origin: string): Site | undefined {
    const site = this.byHost(origin.slice(origin.indexOf("//") + 2));
    return site?.url === origin ? site : undefined;
  }

  #underWildcard(host: string): Site | undefined {
    const dot = host.indexOf(".");
    const wildcard = dot > 0 && dot <= MAX_LABEL_LENGTH ? this.#wildcards.get(host.slice(dot)) : undefined;
    const label = host.slice(0, dot);
    if (!wildcard || !WHOLE_LABEL.test(label) || this.#exactHostnames.has(host.replace(/:\d+$/, ""))) return undefined;
    const site = exampleOf(wildcard, label);
    // No URL can hold a label that starts with xn-- and is not Punycode.
    return label.startsWith("xn--") && URL.parse(site.url)?.origin !== site.url ? undefined : site;
  }
}

/** The site that has `label` in place of the wildcard. A site without a wildcard is its own example. */
export function exampleOf(site: Site, label: string): Site {
  if (!isWildcard(site.url)) return site;
  const fill = (pattern: string): string => pattern.replace("*", label);
  return { ...site, url: fill(site.url), host: fill(site.host), cookieHost: fill(site.cookieHost) };
}

function siteOf(app: AppConfig, { publicUrl, session }: Config, isApp: boolean): Site {
  const { protocol, host, hostname } = new URL(app.url);
  const secure = protocol === "https:";
  return {
    app,
    url: app.url,
    host,
    isHome: app.url === publicUrl,
    isApp,
    secure,
    cookieHost: `${protocol}//${hostname}`,
    cookieName: pinnedName(session.cookieName, secure),
    rules: new RuleSet(app.rules),
  };
}
