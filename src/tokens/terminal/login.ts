// Signs a terminal in and out, and reuses its saved token while that is valid.
import { hostname } from "node:os";
import { type TokenEndpointResponse, tokenRevocation } from "openid-client";
import { describeError } from "../../http/runtime.ts";
import { hasBrowser, openBrowser } from "./browser.ts";
import { deleteSavedLogin, readSavedLogin, type SavedLogin, saveLogin } from "./credentials.ts";
import { throughBrowser, throughDevice } from "./flows.ts";
import { call, clientOf, discover, type Machine, type Server } from "./server.ts";
import { parseServerUrl } from "./server-url.ts";

export interface TerminalLoginOptions {
  /**
   * False for the device flow, true to open a browser here, or a function that opens the URL itself. By default a
   * browser is opened where this machine has one.
   */
  browser?: boolean | ((url: string) => void | Promise<void>);
  /** Signs in again even where a valid token is saved. */
  force?: boolean;
  /** Accepts plain http away from loopback. */
  allowInsecureHttp?: boolean;
  /** Shows the person one line; by default on standard error. */
  say?: (line: string) => void;
  signal?: AbortSignal;
}

export interface TerminalToken {
  token: string;
  /** ISO 8601. */
  expiresAt: string;
}

const WAIT_MS = 10 * 60_000;

/**
 * The saved token for `url` while the server accepts it, and otherwise a new one, which is saved in its place.
 * @internal
 */
export async function tokenFor(url: string, options: TerminalLoginOptions, machine: Machine): Promise<TerminalToken> {
  const address = parseServerUrl(url);
  const saved = readSavedLogin(machine.env, address.origin);
  const isValid = !options.force && typeof saved === "object" && !needsLogin(await askOwner(saved, machine));
  // A `basePath` that was given once need not be given again.
  if (typeof saved === "object" && address.pathname === "/") address.pathname = saved.basePath;
  const { token, expiresAt } = isValid ? saved : await signIn(address, options, machine);
  return { token, expiresAt };
}

/**
 * Whether the server refused a token for a reason that signing in again fixes.
 * @internal
 */
export function needsLogin({ error }: { error?: unknown }): boolean {
  return error === "invalid_token" || error === "reverify_required";
}

/**
 * The server's answer on whose token this is: `{ user }`, or an error.
 * @internal
 */
export async function askOwner(credential: SavedLogin, machine: Machine): Promise<Record<string, unknown>> {
  const { url, basePath, token } = credential;
  const { status, body } = await call(machine, `${url}${basePath}/api/token`, { authorization: `Bearer ${token}` });
  return body ?? { error_description: `It answered with status ${status}.` };
}

/**
 * Deletes the file only after the token is revoked, so that a failed revocation can be tried again.
 * @internal
 */
export async function signOut(credential: SavedLogin, machine: Machine): Promise<void> {
  await tokenRevocation(await clientOf(credential, machine), credential.token);
  deleteSavedLogin(machine.env, credential);
}

async function signIn(address: URL, options: TerminalLoginOptions, machine: Machine): Promise<SavedLogin> {
  const { say = (line) => void process.stderr.write(`${line}\n`) } = options;
  const server = await discover(address, options.allowInsecureHttp ?? false, machine);
  const { access_token: token, expires_in: seconds = 0 } = await authorize(server, { ...options, say }, machine);
  const credential = { ...server, token, expiresAt: new Date(machine.clock() + seconds * 1000).toISOString() };
  let before: ReturnType<typeof saveLogin>;
  try {
    before = saveLogin(machine.env, credential);
  } catch (cause) {
    await Promise.allSettled([signOut(credential, machine)]);
    throw new Error("The token could not be saved. Set XDG_CONFIG_HOME to a folder that you can write to", { cause });
  }
  if (typeof before === "string") say(`The credentials file was damaged. What it held is now in ${before}`);
  else if (before) {
    await signOut(before, machine).catch(() => say("The earlier token is still valid: revoke it on the account page."));
  }
  return credential;
}

async function authorize(
  server: Server,
  options: TerminalLoginOptions & Required<Pick<TerminalLoginOptions, "say">>,
  machine: Machine,
): Promise<TokenEndpointResponse> {
  const { say, browser = hasBrowser(machine.env) } = options;
  const client = await clientOf(server, machine);
  // Any host can name an issuer. Asking for a token for that host alone lets the issuer refuse one that it does not guard.
  const isHome = new URL(server.issuer).origin === server.url;
  const parameters = { device_name: hostname(), ...(!isHome && { resource: server.url }) };
  const timeout = AbortSignal.timeout(WAIT_MS);
  const signal = AbortSignal.any([timeout, ...(options.signal ? [options.signal] : [])]);
  const attempt = { client, parameters, signal, say };
  const open = async (url: string): Promise<void> =>
    typeof browser === "function"
      ? browser(url)
      : openBrowser(url, machine.env, () => say("No browser could be opened. Open the URL above yourself."));
  try {
    return await (browser ? throughBrowser(attempt, open) : throughDevice(attempt));
  } catch (error) {
    options.signal?.throwIfAborted();
    const { error: code, error_description: text } = timeout.aborted ? TIMED_OUT : (error as Partial<typeof TIMED_OUT>);
    throw Object.assign(new Error(`Not signed in to ${server.url}. ${text ?? describeError(error)}`), { code });
  }
}

const TIMED_OUT = { error: "expired_token", error_description: "Nobody confirmed it within ten minutes." };
