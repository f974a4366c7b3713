import { isDeepStrictEqual } from "node:util";
import type { Config, Loaded } from "../config/config.ts";
import { ConfigError } from "../config/problems.ts";
import { Secret } from "../crypto/secret.ts";
import { describeError } from "../http/runtime.ts";
import { EVERYONE } from "../store/feed.ts";
import type { Core } from "./core.ts";
import { compile } from "./live.ts";

/** What is opened once, at the start. */
const FIXED_KEYS: readonly (keyof Config)[] = ["listen", "store", "redis", "metrics"];
/** Keys that have no say in who may do what. */
const COSMETIC_KEYS: readonly (keyof Config)[] = ["brand", "log"];

/** Builds the new configuration whole and then swaps it in. Any fault keeps the last good one, and is logged. */
export function reload(core: Core, load: () => Loaded): boolean {
  let changed: (keyof Config)[];
  try {
    const loaded = load();
    changed = changedKeys(core.live.config, loaded.config);
    const fixed = changed.filter((key) => FIXED_KEYS.includes(key));
    if (fixed.length > 0) {
      throw new ConfigError(
        fixed.map((key) => ({ path: [key], message: "cannot change while Foyer runs: restart it" })),
      );
    }
    core.live = compile(loaded, core);
  } catch (error) {
    core.log.error(
      { error: describeError(error) },
      "the configuration was not reloaded; the last good one stays in force",
    );
    return false;
  }
  core.changed(EVERYONE);
  core.log.info({ changed }, "configuration reloaded");
  for (const warning of core.live.warnings) core.log.warn({}, warning);
  const ofAccess = changed.filter((key) => !COSMETIC_KEYS.includes(key));
  if (ofAccess.length > 0) {
    core.audit
      .note({ event: "config.reload", actor: "operator", detail: { changed: ofAccess } })
      .catch((error: unknown) => core.log.error({ error: describeError(error) }, "could not audit a reload"));
  }
  return true;
}

function changedKeys(before: Config, after: Config): (keyof Config)[] {
  const keys = new Set([...Object.keys(before), ...Object.keys(after)] as (keyof Config)[]);
  return [...keys].filter((key) => !isDeepStrictEqual(revealed(before[key]), revealed(after[key])));
}

function revealed(value: unknown): unknown {
  if (value instanceof Secret) return value.reveal();
  if (typeof value !== "object" || value === null) return value;
  return Array.isArray(value) ? value.map(revealed) : Object.entries(value).map(revealed);
}
