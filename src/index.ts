// Exports the library's entry points, such as `createFoyer`.
import { type Foyer, foyerOf } from "./adapters/foyer.ts";
import type { FoyerConfig } from "./config/schema/index.ts";
import { Engine } from "./engine/engine.ts";
import { keepNextTickFast } from "./http/next-tick.ts";
import type { Logger } from "./http/runtime.ts";
import { router } from "./routes/router.ts";
import type { TerminalLoginOptions, TerminalToken } from "./tokens/terminal/login.ts";

export { type Assertion, type AssertionOptions, verifyAssertion } from "./adapters/assertion.ts";
export type { Invitation, InvitationRequest } from "./engine/invitations/invite.ts";
export type { Principal } from "./policy/principal.ts";
export type { Foyer, FoyerConfig, TerminalLoginOptions, TerminalToken };

export interface FoyerOptions {
  /** A pino logger, or anything with its four methods. By default warnings and errors go to standard error. */
  logger?: Logger;
  /** Milliseconds since the epoch; `Date.now` by default. */
  clock?: () => number;
  /** What Foyer calls providers with; the global `fetch` by default. */
  fetch?: typeof fetch;
}

/**
 * Starts Foyer from the keys of `foyer.yaml`, or from the path of such a file. Rejects with an error whose `code` is
 * `invalid_config` where the configuration is incomplete or has an unknown key.
 */
export async function createFoyer(config: FoyerConfig | string, options: FoyerOptions = {}): Promise<Foyer> {
  keepNextTickFast();
  const { logger = DEFAULT_LOGGER, clock = Date.now, fetch = (...request) => globalThis.fetch(...request) } = options;
  // Only the variables that the configuration names are read, and one more by the dev provider's Kubernetes guard.
  const runtime = { env: process.env, log: logger, clock, fetch, isLibrary: true };
  return foyerOf(await Engine.start(config, runtime, router));
}

/** A token for `url`: the one that `foyer login` keeps, or else a new one from a sign-in in the browser. */
export async function terminalLogin(url: string, options: TerminalLoginOptions = {}): Promise<TerminalToken> {
  const { tokenFor } = await import("./tokens/terminal/login.ts");
  return tokenFor(url, options, { env: process.env, clock: Date.now, fetch });
}

function toStandardError(level: string): Logger["warn"] {
  return (fields, msg) => process.stderr.write(`${JSON.stringify({ level, name: "foyer", ...fields, msg })}\n`);
}

const DEFAULT_LOGGER: Logger = {
  debug() {},
  info() {},
  warn: toStandardError("warn"),
  error: toStandardError("error"),
};
