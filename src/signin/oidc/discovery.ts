// Fetches and validates an OpenID provider's metadata, and routes calls through `internalUrl`.
import { isLoopback } from "../../http/ip-address.ts";
import type { Fetch } from "../../http/runtime.ts";
import type { Client } from "../oauth/code-flow.ts";
import { ProviderFault, quoted } from "../oauth/fault.ts";
import { joinUrl, jsonOf, objectOf } from "../oauth/limited-fetch.ts";

export interface Location {
  issuer: string;
  /** The origin at which Foyer reaches the provider, where that differs from the issuer's origin that browsers use. */
  internalUrl?: string | undefined;
}

export interface Discovered {
  server: Client["server"] & { jwks_uri: string };
  /** The provider's time, by its `Date` header. */
  date: number;
}

const REQUIRED = ["authorization_endpoint", "token_endpoint", "jwks_uri"];
const OPTIONAL = ["userinfo_endpoint", "end_session_endpoint"];

/** Fetches and vets the provider's metadata (OpenID Connect Discovery 4). */
export async function discover(fetch: Fetch, at: Location, isIssuer: (named: string) => boolean): Promise<Discovered> {
  const url = joinUrl(at.issuer, "/.well-known/openid-configuration");
  const response = await fetch(url, { headers: { accept: "application/json" } });
  const document = objectOf(
    await jsonOf(response, url, "set issuer to the URL below which the provider serves this document"),
  );
  const { issuer } = document;
  if (typeof issuer !== "string" || !isIssuer(issuer)) {
    const fix = "make issuer the name that the provider gives itself, and use internalUrl to reach it elsewhere";
    throw new ProviderFault(`the provider calls itself ${quoted(issuer)}, and the configuration says "${at.issuer}"`, {
      fix,
    });
  }
  const names = [...REQUIRED, ...OPTIONAL.filter((name) => document[name])];
  const endpoints = Object.fromEntries(names.map((name) => [name, endpointOf(at, name, document[name])]));
  const server = { ...document, ...endpoints } as Discovered["server"];
  // A cache in between keeps the original `Date` and says how long it has held the answer.
  const { headers } = response;
  return { server, date: Date.parse(headers.get("date") ?? "") + Number(headers.get("age")) * 1000 };
}

/** Endpoints may be on any host, as Google's are, but a remote provider may not name one on loopback. */
function endpointOf({ issuer, internalUrl }: Location, name: string, written: unknown): string {
  if (typeof written !== "string" || !URL.canParse(written)) throw new ProviderFault(`discovery names no ${name}`);
  const url = new URL(written);
  const issuerUrl = new URL(issuer);
  // Some providers build their endpoints from the URL that they were asked at.
  if (url.origin === internalUrl) return issuerUrl.origin + url.pathname + url.search;
  const isWeb = url.protocol === "https:" || url.protocol === "http:";
  if (isLoopback(url.hostname) ? isWeb && isLoopback(issuerUrl.hostname) : url.protocol === "https:") return url.href;
  const fix = "tell the provider its public https URL, which it may not know behind a proxy";
  throw new ProviderFault(`discovery's ${name} ${quoted(written)} is not an https:// URL away from this machine`, {
    fix,
  });
}

/** Sends requests for the issuer's origin to `internalUrl`, with forwarding headers that name the issuer's origin. */
export function rerouted(fetch: Fetch, { issuer, internalUrl }: Location): Fetch {
  if (!internalUrl) return fetch;
  const issuerUrl = new URL(issuer);
  return (address, init) => {
    const url = new URL(String(address));
    if (url.origin !== issuerUrl.origin) return fetch(address, init);
    const headers = new Headers(init?.headers);
    headers.set("x-forwarded-host", issuerUrl.host);
    headers.set("x-forwarded-proto", issuerUrl.protocol.slice(0, -1));
    return fetch(internalUrl + url.pathname + url.search, { ...init, headers });
  };
}
