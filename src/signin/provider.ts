import type { IdentityClaims, VerifiedIdentity } from "../accounts/identity.ts";
import type { Refused } from "../http/reasons/index.ts";
import type { Clock, Fetch, Logger } from "../http/runtime.ts";

export interface Network {
  clock: Clock;
  fetch: Fetch;
  log: Logger;
}

/** The values that tie a callback to the redirect that started it. */
export interface Attempt {
  redirectUri: string;
  state: string;
  nonce: string;
  /** The PKCE code verifier. */
  verifier: string;
  /** For log lines about this attempt. */
  requestId: string;
}

/** A way to sign in that sends the browser away and gets it back at the callback. It never makes a session. */
export interface Provider {
  readonly id: string;
  readonly type: string;
  /** As in "Continue with Google". */
  readonly label: string;
  /** `loginHint` names the account to use, in place of an account chooser. */
  begin(attempt: Attempt, loginHint: string | undefined): Promise<URL | Refused>;
  /** `query` is the callback's. Its `state` has been checked and spent. */
  finish(attempt: Attempt, query: URLSearchParams): Promise<VerifiedIdentity | Refused>;
  /** Where to send a browser to sign out at the provider too, where that is offered and configured. */
  signOutUrl?(returnTo: string): Promise<URL | undefined>;
}

/** The last line of a verifier, once every check has passed. */
export function verified(claims: IdentityClaims): VerifiedIdentity {
  return claims as VerifiedIdentity;
}
