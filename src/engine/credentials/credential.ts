// Defines a credential that has been looked up, and the one function that makes it.
import type { Caller } from "../../policy/principal.ts";
import type { Session } from "../../sessions/session.ts";
import type { Site } from "../site.ts";

/** A credential that has been looked up, with all that the hot path needs ready-made. */
export interface Credential extends Caller {
  /** A user id, or a service token's id. A change to that owner in the feed drops this from the cache. */
  readonly owner: string;
  readonly session: Session | undefined;
  /** A stored token's id. */
  readonly tokenId: string | undefined;
  /** For an agent's token: its grant's id, and its client as the audit trail names it. */
  readonly agent: { grant: string; client: string } | undefined;
  /** The provider that `reverifyAt` refers to. */
  readonly reverifyWith: string | undefined;
  /** It must be looked up again from this time on. A session may run out sooner: see `expiryOf`. */
  readonly validUntil: number;
  /** The first use from this time on is written to the store as the last-seen time. */
  noteSeenAt: number;
  /** Until this second it cannot expire, and no use needs writing to the store. `expiry.ts` says why it is in seconds. */
  quietUntilSecond: number;
  /** Its last use, from which a session's idle timeout counts. It is an offset so that it stays a small integer. */
  usedMsBeforeQuietEnd: number;
  /** When its cookie is to be reissued, where that is a sealed one. */
  readonly renewAt: number | undefined;
  /** The identity headers that were last built for it, kept for reuse. */
  identityHeaders: IdentityHeaders | undefined;
}

export interface IdentityHeaders {
  readonly site: Site;
  /** Names and values, alternating. */
  readonly headers: readonly string[];
  readonly madeAt: number;
  /** The headers for another app: a token may be used at several. */
  readonly other: IdentityHeaders | undefined;
}

/** Every `Credential` is made here, so that all have one shape for V8, with the hot fields side by side. */
export function createCredential(
  facts: Pick<Credential, "principal" | "kind" | "owner"> & Partial<Credential>,
): Credential {
  return {
    quietUntilSecond: 0,
    usedMsBeforeQuietEnd: 0,
    principal: facts.principal,
    kind: facts.kind,
    refusal: facts.refusal,
    apps: facts.apps,
    reverifyAt: facts.reverifyAt,
    renewAt: facts.renewAt,
    agent: facts.agent,
    identityHeaders: undefined,
    method: facts.method,
    factorAt: facts.factorAt,
    owner: facts.owner,
    reverifyWith: facts.reverifyWith,
    hasUntrustedEmail: facts.hasUntrustedEmail,
    session: facts.session,
    tokenId: facts.tokenId,
    validUntil: facts.validUntil ?? Infinity,
    noteSeenAt: facts.noteSeenAt ?? 0,
  };
}
