import type { Config } from "../config/config.ts";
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

/** Undefined once the provider is gone, switched off or pointed elsewhere: what came from it then ends. */
export function trustIn(config: Config, identity: Identity): Trust | undefined {
  if (identity.provider === "edge") return edgeTrust(config, identity);
  const provider = config.providers.find(({ id, enabled }) => enabled && id === identity.provider);
  if (!provider || identity.issuer !== (provider.type === "dev" ? DEV_ISSUER : provider.issuer)) return undefined;
  return { needsHostedDomain: provider.type === "google", groupsExpireAt: Infinity, canReverify: true };
}

function edgeTrust({ apps }: Config, { issuer }: Identity): Trust | undefined {
  const edge = apps.find((app) => app.edge?.mode === "identity" && app.edge.issuer === issuer)?.edge;
  return edge && { needsHostedDomain: edge.type === "iap", groupsExpireAt: Infinity, canReverify: false };
}
