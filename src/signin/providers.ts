import type { Config } from "../config/config.ts";
import { devProvider } from "./dev.ts";
import type { Network, Provider } from "./provider.ts";

/** The providers that are switched on, by id. Nothing is fetched until one is used. */
export function createProviders(config: Config, _network: Network): Map<string, Provider> {
  const enabled = config.providers.filter((provider) => provider.enabled);
  return new Map(
    enabled.flatMap((provider) => (provider.type === "dev" ? [[provider.id, devProvider(provider, config)]] : [])),
  );
}
