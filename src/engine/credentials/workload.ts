// Turns the JWT of a CI job or a cluster service into a credential, and remembers it until it expires.
import { LRUCache } from "lru-cache";
import type { WorkloadConfig } from "../../config/schema/workloads.ts";
import { networkOf } from "../../http/ip-address.ts";
import { describeError } from "../../http/runtime.ts";
import { WORKLOAD_TOKEN, WORKLOAD_TOKEN_AS_PASSWORD } from "../../policy/credential-kinds.ts";
import {
  describeMismatches,
  MAX_WORKLOAD_TOKENS,
  noteVerified,
  statedClaimsOf,
  unmetClaim,
} from "../../policy/workloads.ts";
import type { AuthContext } from "../call.ts";
import type { CompiledConfig } from "../compiled-config.ts";
import type { Limit } from "../rate-limits/limits.ts";
import { logSparingly } from "../rate-limits/log-sparingly.ts";
import { type Credential, createCredential } from "./credential.ts";
import type { AuthResult } from "./through-cache.ts";

/** A long-lived token is verified again after this long, so that it stops working once its key is withdrawn. */
const MAX_REMEMBERED_MS = 3_600_000;
/** Tokens with the right claims that do not verify. Each costs a signature check, so they are limited by sender. */
const UNVERIFIED_TOKENS: Limit = { name: "unverified-workload-tokens", most: 600, windowMs: 60_000 };

interface SentToken {
  token: string;
  /** Its key in the cache, which differs for a token that came as a Basic password. */
  key: string;
  isPassword: boolean;
}

/** Only valid tokens get in, and each configuration starts with none. */
const verifiedTokens = new WeakMap<CompiledConfig, LRUCache<string, Credential>>();

/** This is synchronous for a token that has been verified before, and never throws. */
export function byWorkloadToken(authContext: AuthContext, sent: SentToken): AuthResult | Promise<AuthResult> {
  const { core, compiled, now } = authContext;
  const remembered = verifiedTokens.get(compiled)?.get(sent.key);
  if (remembered && now < remembered.validUntil) return remembered;

  // The claims are compared first, so that a token which is for no workload causes no request to its issuer.
  const claims = statedClaimsOf(sent.token) ?? {};
  const { workloads } = compiled.config;
  const candidates = workloads.filter((workload) => unmetClaim(workload, claims) === undefined);
  if (candidates.length === 0) return refuse(authContext, describeMismatches(workloads, claims));
  if (core.limits.isSpentLocally(UNVERIFIED_TOKENS, networkOf(authContext.address))) return "rate_limited";
  return verify(authContext, candidates, sent).catch((error: unknown) => {
    logSparingly(core, "error", { error: describeError(error) }, "could not fetch the keys of a workload's issuer");
    return "provider_unavailable";
  });
}

/** Two clusters may have one issuer's name and different keys, so each candidate is tried in order. */
async function verify(
  authContext: AuthContext,
  candidates: readonly WorkloadConfig[],
  sent: SentToken,
): Promise<AuthResult> {
  const { core, address } = authContext;
  const { verifyWorkloadToken } = await import("../../signin/workloads.ts");
  let fault = "";
  for (const workload of candidates) {
    const result = await verifyWorkloadToken(core, workload, sent.token);
    if ("expiresAt" in result) return admit(authContext, workload, sent, result.expiresAt);
    fault = result.fault;
  }
  core.limits.hitLocally(UNVERIFIED_TOKENS, networkOf(address));
  return refuse(authContext, fault);
}

function admit(authContext: AuthContext, workload: WorkloadConfig, sent: SentToken, expiresAt: number): Credential {
  const { core, compiled, site, now, address } = authContext;
  const validUntil = Math.min(expiresAt, now + MAX_REMEMBERED_MS);
  const credential = credentialOfWorkload(compiled, workload, validUntil, sent.isPassword);
  const tokens =
    verifiedTokens.get(compiled) ?? new LRUCache({ maxSize: MAX_WORKLOAD_TOKENS, sizeCalculation: () => 1 });
  verifiedTokens.set(compiled, tokens.set(sent.key, credential));
  noteVerified(compiled.config.workloads, sent.token);
  const { id } = credential.principal;
  core.audit.tally({ event: "workload.verify", actor: id, subject: id, app: site.app.name, address });
  return credential;
}

function refuse({ core }: AuthContext, fault: string): AuthResult {
  if (fault !== "") logSparingly(core, "info", { error: fault }, "a workload's token was refused");
  return "invalid_token";
}

export function credentialOfWorkload(
  { policy }: CompiledConfig,
  { name, roles, permissions, apps }: WorkloadConfig,
  validUntil: number,
  isPassword = false,
): Credential {
  const principal = policy.service(name, roles, permissions);
  const kind = isPassword ? WORKLOAD_TOKEN_AS_PASSWORD : WORKLOAD_TOKEN;
  return createCredential({ principal, kind, owner: principal.id, apps, validUntil });
}
