// Discovers and calls a Foyer server from the terminal.

import { allowInsecureRequests, Configuration, customFetch, None, type ServerMetadata } from "openid-client";
import type { Environment } from "../../config/config.ts";
import { TERMINAL_CLIENT_ID } from "../../config/config.ts";
import { isLoopback } from "../../http/ip-address.ts";
import type { Clock, Fetch } from "../../http/runtime.ts";
import { METADATA_PATH } from "../../oauth/terminal-protocol.ts";

export interface Machine {
  env: Environment;
  clock: Clock;
  fetch: Fetch;
}

export interface Server {
  /** The origin that the person named: `publicUrl`, or an app's. */
  url: string;
  basePath: string;
  issuer: string;
}

const DEFAULT_BASE_PATH = "/_foyer";
const TIMEOUT_MS = 15_000;

/**
 * The path of `address` is tried as `basePath` first, and then the default, so the URL of any page of the site works.
 */
export async function discover(address: URL, allowHttp: boolean, machine: Machine): Promise<Server> {
  const { origin: url, pathname } = address;
  demandTls(address, allowHttp);
  for (const basePath of new Set([pathname.replace(/\/+$/, "") || DEFAULT_BASE_PATH, DEFAULT_BASE_PATH])) {
    const issuer = (await call(machine, url + basePath + METADATA_PATH)).body?.issuer;
    if (typeof issuer !== "string" || !URL.canParse(issuer)) continue;
    demandTls(new URL(issuer), allowHttp);
    return { url, basePath, issuer };
  }
  throw new Error(
    `${url} offers no terminal sign-in. It takes a Foyer with a store and a way to sign in, at its configured ` +
      `URL. If its basePath is not ${DEFAULT_BASE_PATH}, add that to the URL.`,
  );
}

/** The endpoints come from the issuer itself: an app's host may say who that is, but not where codes are sent. */
export async function clientOf({ issuer }: Server, machine: Machine): Promise<Configuration> {
  const { status, body } = await call(machine, issuer + METADATA_PATH);
  if (body?.issuer !== issuer) throw new Error(`${issuer} did not confirm that it is the issuer (status ${status}).`);
  const client = new Configuration(body as ServerMetadata, TERMINAL_CLIENT_ID, undefined, None());
  client[customFetch] = (url, options) => machine.fetch(url, options as RequestInit);
  // `discover` has accepted the scheme.
  if (issuer.startsWith("http:")) allowInsecureRequests(client);
  return client;
}

/** Follows no redirect, so a token goes only to the URL that it was saved for. */
export async function call(
  { fetch }: Machine,
  url: string,
  headers: Record<string, string> = {},
): Promise<{ status: number; body: Record<string, unknown> | undefined }> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(url, { headers, redirect: "manual", signal }).catch((error: Error) => {
    throw new Error(`${new URL(url).origin} cannot be reached`, { cause: error.cause ?? error });
  });
  return { status: response.status, body: await response.json().catch(() => undefined) };
}

function demandTls({ protocol, hostname, origin }: URL, allowHttp: boolean): void {
  if (protocol === "https:" || (protocol === "http:" && (allowHttp || isLoopback(hostname)))) return;
  throw new Error(`${origin} is not https, so the token could be copied. Use https, or pass --allow-insecure-http.`);
}
