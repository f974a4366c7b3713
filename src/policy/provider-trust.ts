// Says whether an identity that a provider vouched for earlier still counts under the current configuration.
import type { Config } from "../config/config.ts";
import { PERSONAL_TENANT, tenantIn, tenantIssuer } from "../config/entra.ts";
import { type EnabledProvider, isEnabled } from "../config/schema/providers.ts";
import type { Identity } from "./person.ts";

/** What the configuration, as it is now, makes of an identity that a provider vouched for earlier. */
export interface Trust {
  /** Domain entries count only for accounts that an allowed domain manages. */
  needsHostedDomain: boolean;
  /** When the identity's groups stop counting. */
  groupsExpireAt: number;
  /** Whether `session.reverify` can send the person through this provider. */
  canReverify: boolean;
}

export const DEV_ISSUER = "foyer:dev";

/**
 * Undefined once the provider is gone, switched off or pointed elsewhere, or no longer admits the identity's tenant,
 * hosted domain, guests or unverified email addresses. The identity's sessions and tokens then stop working.
 */
export function trustIn(config: Config, identity: Identity): Trust | undefined {
  if (identity.provider === "edge") return edgeTrust(config, identity);
  const provider = config.providers.find(({ id }) => id === identity.provider);
  if (!provider || !isEnabled(provider) || !issuersOf(provider).includes(identity.issuer)) return undefined;
  const { guest, trustedEmail } = identity.traits;
  if (guest && !(provider.type === "entra" && provider.guests)) return undefined;
  if (trustedEmail && !("trustEmail" in provider && provider.trustEmail)) return undefined;
  if (provider.type === "google" && !admitsHostedDomain(provider, identity.traits.hostedDomain)) return undefined;
  return {
    // A personal Microsoft account has no hosted domain, so no domain entry counts for it.
    needsHostedDomain: provider.type === "google" || (provider.type === "entra" && isPersonalAtEntra(identity)),
    groupsExpireAt: groupsExpiry(provider, identity),
    canReverify: true,
  };
}

/** Until when the identity's groups also count for its invited account's passkeys. That is 0 without `directory.passkeys`. */
export function passkeyGroupsExpiry(config: Config, identity: Identity): number {
  const provider = config.providers.find(({ id }) => id === identity.provider);
  const isShared = provider?.type === "google" && isEnabled(provider) && provider.directory?.passkeys;
  return isShared && !identity.refusal ? (trustIn(config, identity)?.groupsExpireAt ?? 0) : 0;
}

export function admitsHostedDomain({ hostedDomains }: EnabledProvider<"google">, domain: string | undefined): boolean {
  return hostedDomains === undefined || (domain !== undefined && hostedDomains.includes(domain));
}

/** An account that no organisation manages. Its email address was verified once, and its holder may have left since. */
export function isPersonalAtEntra({ issuer, traits }: Pick<Identity, "issuer" | "traits">): boolean {
  return tenantIn(issuer) === PERSONAL_TENANT || (traits.guest === true && !traits.managedGuest);
}

/** The issuers that this provider's identities are kept under. */
export function issuersOf(provider: EnabledProvider): string[] {
  if (provider.type === "dev") return [DEV_ISSUER];
  if (provider.type === "entra") return provider.tenants.map((tenant) => tenantIssuer(provider.issuer, tenant));
  // The final slash is dropped, so that adding or removing it in the configuration does not make everyone a new person.
  return [provider.issuer.replace(/\/$/, "")];
}

function groupsExpiry(provider: EnabledProvider, { groupsAt, traits }: Identity): number {
  if (provider.type === "google" && provider.directory) return groupsAt + provider.directory.maxAge.ms;
  return traits.directoryGroups ? 0 : Infinity;
}

function edgeTrust({ apps }: Config, { issuer }: Identity): Trust | undefined {
  const edge = apps.find((app) => app.edge?.mode === "identity" && app.edge.issuer === issuer)?.edge;
  return edge && { needsHostedDomain: edge.type === "iap", groupsExpireAt: Infinity, canReverify: false };
}
