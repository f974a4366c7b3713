// Works out what a reload would change, and changes nothing. It runs on the main thread or in a worker thread.
import { changedKeys, refusalEntries, reloadEntries } from "../../audit/config-changes.ts";
import type { AuditEntry } from "../../audit/events.ts";
import type { Config, Environment, LoadedConfig } from "../../config/config.ts";
import { problemsInLibrary } from "../../config/library.ts";
import { type ConfigSource, loadConfig, type OnRead } from "../../config/load.ts";
import { ConfigError } from "../../config/problems.ts";
import { withRemovals } from "../../config/removals.ts";
import { salvage } from "../../config/salvage.ts";
import { describeError } from "../../http/runtime.ts";

/** These keys configure sockets and connections that are opened once, at the start. */
const RESTART_KEYS: readonly (keyof Config)[] = ["listen", "redirectHttp", "store", "redis", "metrics"];
/** Keys that have no say in who may do what. */
const COSMETIC_KEYS: readonly (keyof Config)[] = ["brand", "log", "shutdown"];

export interface Loading {
  source: ConfigSource;
  env: Environment;
  /** The library refuses the keys that only `foyer serve` can honour. */
  isLibrary?: boolean;
}

export interface Plan {
  /** The new configuration. If that is refused, the one in force less what the new one removes. */
  loaded: LoadedConfig;
  /** The keys in which `loaded` differs from the configuration in force. */
  changed: (keyof Config)[];
  auditEntries: AuditEntry[];
  /** Why the new configuration is refused. */
  fault?: string;
  /** Why not even its removals can be applied. */
  removalFault?: string;
}

/** Loads the configuration for a start or a reload. Throws a `ConfigError`. */
export function loadFor({ source, env, isLibrary }: Loading, onRead: OnRead): LoadedConfig {
  const loaded = loadConfig(source, env, onRead);
  const problems = isLibrary ? problemsInLibrary(loaded.config) : [];
  if (problems.length > 0) throw loaded.errorFor?.(problems) ?? new ConfigError(problems);
  return loaded;
}

export function planReload(inForce: LoadedConfig, loading: Loading, onRead: OnRead): Plan {
  const before = inForce.config;
  try {
    const loaded = loadFor(loading, onRead);
    const changed = changedKeys(before, loaded.config);
    const needRestart = changed.filter((key) => RESTART_KEYS.includes(key));
    // The gateway follows a change of certificates, but a listener speaks either http or https.
    if (!before.tls !== !loaded.config.tls) needRestart.push("tls");
    if (needRestart.length > 0) {
      throw new ConfigError(
        needRestart.map((key) => ({ path: [key], message: "cannot change while Foyer runs: restart it" })),
      );
    }
    const accessKeys = changed.filter((key) => !COSMETIC_KEYS.includes(key));
    const auditEntries = accessKeys.length > 0 ? reloadEntries(before, loaded.config, accessKeys) : [];
    return { loaded, changed, auditEntries };
  } catch (error) {
    return planRefusal(inForce, loading, onRead, error);
  }
}

/** Plans the removals of a configuration that `error` refuses. */
export function planRefusal(inForce: LoadedConfig, { source, env }: Loading, onRead: OnRead, error: unknown): Plan {
  const before = inForce.config;
  const faultyKeys = error instanceof ConfigError ? error.keys.filter((key) => Object.hasOwn(before, key)) : [];
  const fault = describeError(error);
  try {
    const loaded = withRemovals(inForce, salvage(source, env, onRead), onRead);
    const changed = changedKeys(before, loaded.config);
    return { loaded, changed, auditEntries: refusalEntries(before, loaded.config, changed, faultyKeys), fault };
  } catch (removalError) {
    return planNoChange(inForce, fault, removalError, faultyKeys);
  }
}

/** The plan for a refused configuration whose removals cannot be applied either. */
export function planNoChange(
  inForce: LoadedConfig,
  fault: string,
  removalError: unknown,
  faultyKeys: string[] = [],
): Plan {
  const auditEntries = refusalEntries(inForce.config, inForce.config, [], faultyKeys);
  return { loaded: inForce, changed: [], auditEntries, fault, removalFault: describeError(removalError) };
}
