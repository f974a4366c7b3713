// Declares the loaded configuration, and answers simple questions about it.
import type { EmailList } from "./email-list.ts";
import type { ConfigError, Problem } from "./problems.ts";
import type { AppConfig } from "./schema/apps.ts";
import type { ParsedConfig } from "./schema/index.ts";

export interface Logo {
  type: string;
  bytes: Buffer;
}

/** The configuration with defaults applied, paths made absolute, and the people file merged into `allow.emails`. */
export interface Config extends Omit<ParsedConfig, "apps" | "passkeys"> {
  apps: AppConfig[];
  passkeys: boolean | "invited";
}

export type Environment = Readonly<Record<string, string | undefined>>;

export interface LoadedConfig {
  config: Config;
  logo: Logo | undefined;
  /** The images that apps have as their `icon`, by the app's name. */
  icons?: ReadonlyMap<string, Logo>;
  /** The configuration file and the files that it names. */
  files?: readonly string[];
  /** Settings that work but deserve a second look. */
  warnings: string[];
  /** Makes the error, with file and lines, for problems that are found after the load. */
  errorFor?: (problems: readonly Problem[]) => ConfigError;
  /** The two parts of `allow.emails`, so that a removal from one counts while the other cannot be read. */
  emailSources?: { written: EmailList; file: EmailList };
  /** Set while a refused reload has narrowed `allow`: what it was before. */
  lastGoodAllow?: Config["allow"];
}

/** The ids of the ways to sign in that are switched on. */
export function signInMethods(config: Config): string[] {
  return [
    ...config.providers.filter((provider) => provider.enabled).map((provider) => provider.id),
    ...(config.passwords.users.length > 0 ? ["password"] : []),
    ...(config.passkeys ? ["passkey"] : []),
  ];
}

/** Whether a passkey is a way to sign in for an account that is, or is not, an invited one. */
export function passkeySignsIn({ passkeys }: Config, isInvited: boolean): boolean {
  return passkeys === "invited" ? isInvited : passkeys;
}

export function acceptsMethod({ signIn }: Pick<AppConfig, "signIn">, method: string): boolean {
  return signIn?.includes(method) ?? true;
}

/**
 * False for a site with only API keys. A provider that is switched off counts, so that switching it off opens nothing.
 */
export function hasSignIn(config: Config): boolean {
  return config.providers.length > 0 || signInMethods(config).length > 0;
}

/** The client id of `foyer login`. */
export const TERMINAL_CLIENT_ID = "foyer-cli";

export function hasOpenIdClients({ apps }: Config): boolean {
  return apps.some((app) => app.oidc);
}

/** Whether the authorization server has clients besides the terminal. */
export function hasClients(config: Config): boolean {
  return hasOpenIdClients(config) || hasMcp(config);
}

export function hasMcp({ apps }: Config): boolean {
  return apps.some((app) => app.mcp !== undefined);
}

export function issuerOf({ publicUrl, basePath }: Config): string {
  return publicUrl + basePath;
}

export function namedGroups({ allow, roles, apps }: Config): Set<string> {
  const audiences = [allow, ...Object.values(roles)].flatMap((audience) => [audience, ...Object.values(audience.from)]);
  const inApps = apps.flatMap((app) => [...app.rules, ...(app.mcp?.tools ?? []), ...(app.allow ? [app.allow] : [])]);
  return new Set([...audiences, ...inApps].flatMap(({ groups }) => groups ?? []));
}

export function redirectUri(config: Config, providerId: string): string {
  return `${config.publicUrl}${config.basePath}/callback/${providerId}`;
}

/** The path of a store that is a SQLite file. */
export function fileOfStore(store: Config["store"]): string | undefined {
  const isFile = typeof store === "string" && store.startsWith("sqlite:") && store !== "sqlite::memory:";
  return isFile ? store.slice("sqlite:".length) : undefined;
}
