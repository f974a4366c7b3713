import { createRemoteJWKSet, customFetch, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from "jose";
import type { VerifiedIdentity } from "../accounts/identity.ts";
import { parseEmail } from "../config/email.ts";
import type { EdgeConfig } from "../config/schema/edge.ts";
import { describeError } from "../http/runtime.ts";
import { type Network, verified } from "./provider.ts";

/** Who an edge gate let through, until `expiresAt`: a person, or a service by its token's `common_name`. */
export type EdgeCaller = { expiresAt: number } & ({ person: VerifiedIdentity } | { service: string });

const CLOCK_TOLERANCE_S = 30;
/** How soon groups that could not be fetched are asked for again. */
const RETRY_GROUPS_MS = 30_000;

/** Verifies the assertions of Cloudflare Access or Google IAP for one app. */
export class EdgeVerifier {
  readonly #edge: EdgeConfig;
  readonly #network: Network;
  readonly #keys: JWTVerifyGetKey;

  constructor(edge: EdgeConfig, network: Network) {
    this.#edge = edge;
    this.#network = network;
    this.#keys = createRemoteJWKSet(new URL(edge.keysUrl ?? `${edge.issuer}/cdn-cgi/access/certs`), {
      [customFetch]: network.fetch,
    });
  }

  /** Undefined for an assertion that is not valid here. Throws where the keys cannot be had. */
  async verify(assertion: string): Promise<EdgeCaller | undefined> {
    const edge = this.#edge;
    const claims = await this.#claimsOf(assertion);
    // Cloudflare's `org` token is the team's session, not an admission to this app.
    if (!claims || (edge.type === "cloudflare" && claims.type !== "app")) return undefined;
    const { sub: subject, exp = 0, common_name: service, hd } = claims;
    const expiresAt = exp * 1000;
    if (expiresAt <= this.#network.clock()) return undefined;
    if (edge.type === "cloudflare" && !subject && typeof service === "string" && service) return { expiresAt, service };
    const email = typeof claims.email === "string" ? parseEmail(claims.email) : undefined;
    if (typeof subject !== "string" || !subject || !email) return undefined;

    const groups = await this.#groupsOf(claims, assertion);
    const hostedDomain = edge.type === "iap" && typeof hd === "string" ? hd.toLowerCase() : undefined;
    const ownsEmail = edge.type === "cloudflare" || hostedDomain !== undefined || email.endsWith("@gmail.com");
    const identity = { provider: "edge", issuer: edge.issuer, subject, email, ownsEmail, name: undefined };
    return {
      expiresAt: groups ? expiresAt : Math.min(expiresAt, this.#network.clock() + RETRY_GROUPS_MS),
      person: verified({ ...identity, groups: groups ?? [], traits: { hostedDomain } }),
    };
  }

  async #claimsOf(assertion: string): Promise<JWTPayload | undefined> {
    const { type, issuer, audience } = this.#edge;
    try {
      const { payload } = await jwtVerify(assertion, this.#keys, {
        issuer,
        audience,
        algorithms: [type === "cloudflare" ? "RS256" : "ES256"],
        requiredClaims: ["exp"],
        currentDate: new Date(this.#network.clock()),
        clockTolerance: CLOCK_TOLERANCE_S,
      });
      return payload;
    } catch (error) {
      if (error instanceof errors.JOSEError) return undefined;
      throw error;
    }
  }

  /** Undefined where they are unknown. Cloudflare drops custom claims from a token that has grown too large. */
  async #groupsOf(claims: JWTPayload, assertion: string): Promise<string[] | undefined> {
    const edge = this.#edge;
    if (edge.type !== "cloudflare" || edge.mode !== "identity") return [];
    const custom = (claims.custom as Record<string, unknown> | undefined)?.[edge.groupsClaim];
    if (custom !== undefined) return textsIn([custom].flat());
    try {
      const response = await this.#network.fetch(`${edge.issuer}/cdn-cgi/access/get-identity`, {
        headers: { cookie: `CF_Authorization=${assertion}` },
      });
      if (!response.ok) throw new Error(`status ${response.status}`);
      const { groups = [] } = (await response.json()) as { groups?: { name?: unknown; email?: unknown }[] };
      return textsIn(groups.flatMap(({ name, email }) => [name, email]));
    } catch (error) {
      this.#network.log.warn(
        { error: describeError(error) },
        "could not fetch a person's groups from Cloudflare Access",
      );
      return undefined;
    }
  }
}

function textsIn(values: unknown[]): string[] {
  return [...new Set(values.filter((value): value is string => typeof value === "string" && value !== ""))];
}
