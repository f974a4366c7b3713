// Recognises a workload's token by its issuer, and compares its claims with the configured workloads.
import { LRUCache } from "lru-cache";
import type { WorkloadConfig } from "../config/schema/workloads.ts";

export type Claims = Readonly<Record<string, unknown>>;

const JWT = /^[\w-]+\.([\w-]+)\.[\w-]*$/;

/** How many verified tokens are remembered. */
export const MAX_WORKLOAD_TOKENS = 10_000;
/** Over 64 bits of a signature: too many to match by chance, and too few to be of use to anyone. */
const ENDING_LENGTH = 12;

/** The lengths of the tokens that have been verified under each list of workloads, by their endings. */
const verifiedEndings = new WeakMap<readonly WorkloadConfig[], LRUCache<string, number>>();

/** What a JWT says of itself, before anything is verified. Undefined for anything else. */
export function statedClaimsOf(token: string): Claims | undefined {
  const payload = JWT.exec(token)?.[1];
  if (payload === undefined) return undefined;
  try {
    const claims: unknown = JSON.parse(Buffer.from(payload, "base64url").toString());
    return typeof claims === "object" && claims !== null ? (claims as Claims) : undefined;
  } catch {
    return undefined;
  }
}

/** Whether the token names a workload's issuer. Such a token is Foyer's to judge, valid or not, and no app gets it. */
export function isWorkloadToken(workloads: readonly WorkloadConfig[], token: string): boolean {
  if (workloads.length === 0) return false;
  if (verifiedEndings.get(workloads)?.peek(token.slice(-ENDING_LENGTH)) === token.length) return true;
  const claims = statedClaimsOf(token);
  return workloads.some(({ issuer }) => issuer === claims?.iss);
}

/**
 * Lets `isWorkloadToken`, which is asked several times for each request, recognise this token without decoding it. That
 * admits nobody: a token that merely ends alike is then verified in full, and refused.
 */
export function noteVerified(workloads: readonly WorkloadConfig[], token: string): void {
  const endings = verifiedEndings.get(workloads) ?? new LRUCache({ maxSize: MAX_WORKLOAD_TOKENS });
  verifiedEndings.set(workloads, endings.set(token.slice(-ENDING_LENGTH), token.length, { size: 1 }));
}

/** The name of the first claim that is not as the workload demands, or undefined where all are. */
export function unmetClaim(workload: WorkloadConfig, claims: Claims): string | undefined {
  if (claims.iss !== workload.issuer) return "iss";
  if (!isOneOf(claims.aud, [workload.audience])) return "aud";
  return Object.entries(workload.claims).find(([name, values]) => !isOneOf(claims[name], values))?.[0];
}

/** Of a claim that is a list, any one item may match. */
function isOneOf(claim: unknown, values: readonly string[]): boolean {
  return [claim].flat().some((item) => isScalar(item) && values.includes(String(item)));
}

/** JSON rounds a larger number, which could then equal someone else's id. */
function isScalar(item: unknown): boolean {
  return typeof item === "string" || typeof item === "boolean" || Number.isSafeInteger(item);
}

/** Says, for each workload of the token's issuer, which claim differs. It quotes nothing from the token. */
export function describeMismatches(workloads: readonly WorkloadConfig[], claims: Claims): string {
  return workloads
    .filter(({ issuer }) => issuer === claims.iss)
    .map((workload) => `"${unmetClaim(workload, claims)}" is not what the workload ${workload.name} asks for`)
    .join("; ");
}
