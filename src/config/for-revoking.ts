// Loads enough of a faulty configuration for the commands that take access away.
import { resolve } from "node:path";
import { randomToken } from "../crypto/random.ts";
import type { Environment, LoadedConfig } from "./config.ts";
import { withDefaults } from "./load.ts";
import { readDespiteFaults } from "./people-file.ts";
import { type ConfigKey, salvage } from "./salvage.ts";
import { schema } from "./schema/index.ts";

/**
 * Undefined where the store is unclear, since a guess could report success from the wrong store. Every other key
 * that is `unreadable` is at its default. The result has passed no check, so no request may be judged by it.
 */
export function loadForRevoking(
  file: string,
  env: Environment,
): (LoadedConfig & { unreadable: ConfigKey[] }) | undefined {
  const { keys, unreadable, folder } = salvage(file, env);
  if (unreadable.includes("store")) return undefined;
  const defaults = schema.parse({ publicUrl: "https://foyer.invalid", secret: randomToken() });
  const config = withDefaults({ ...defaults, ...keys }, folder, env);
  const { allow } = config;
  const people = allow.emailsFile ? readDespiteFaults(resolve(folder, allow.emailsFile), allow) : undefined;
  if (people) allow.emails = allow.emails.concat(people);
  return { config, logo: undefined, warnings: [], unreadable };
}
