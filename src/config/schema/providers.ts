// Defines the `providers` key, with the settings and defaults of each type of identity provider.
import * as z from "zod";
import { defaultIssuer, graphUrl, TENANT_ID, tenantIn } from "../entra.ts";
import { parseGoogleClient, parseServiceAccount } from "../google-credentials.ts";
import {
  choice,
  domain,
  duration,
  email,
  flag,
  list,
  matching,
  name,
  nonEmptyList,
  origin,
  Referenced,
  secretText,
  text,
  trustedUrl,
  type Value,
} from "./values.ts";

/** Sign-in methods share one namespace with providers, in `signIn` and `from`. */
export const BUILT_IN_METHODS = ["password", "passkey", "edge"];

function googleFile<T extends object>(parse: (text: string) => T | { problem: string }): Value<T, string> {
  return text.transform((written, context) => {
    const isPath = /^[^{\n]*\.json$/i.test(written);
    const result = isPath ? { problem: "takes the file's content: write { file: PATH }" } : parse(written);
    if ("problem" in result) context.addIssue(result.problem);
    return result as T;
  });
}

const issuer = trustedUrl.refine(
  (url) => !/[?#]|\/\.well-known\//.test(url),
  "is not an issuer: leave out /.well-known/openid-configuration and any query",
);

const common = {
  id: name.refine((id) => !BUILT_IN_METHODS.includes(id), "is the name of a built-in sign-in method: choose another"),
  label: text.optional(),
  enabled: flag.prefault(true),
};

const client = { ...common, clientId: text.optional(), clientSecret: secretText().optional() };
const openId = { ...client, internalUrl: origin.optional() };

const directory = z.strictObject({
  credentials: googleFile(parseServiceAccount).refine(
    ({ tokenUrl }) => trustedUrl.safeParse(tokenUrl).success,
    "has a token_uri that is not an https:// URL: download the key again",
  ),
  admin: email,
  maxAge: duration.refine(({ ms }) => ms >= 120_000, "is too short to refresh in: write 2m or more").prefault("1h"),
  apiUrl: trustedUrl.prefault("https://admin.googleapis.com"),
  passkeys: flag.optional(),
});

const google = z.strictObject({
  ...openId,
  type: z.literal("google"),
  issuer: issuer.prefault("https://accounts.google.com"),
  credentials: googleFile(parseGoogleClient).optional(),
  hostedDomains: nonEmptyList(domain).optional(),
  directory: directory.optional(),
});

const entra = z.strictObject({
  ...openId,
  type: z.literal("entra"),
  issuer: issuer.refine(tenantIn, "is not an Entra issuer: it ends in /TENANT/v2.0").optional(),
  tenants: nonEmptyList(
    matching(TENANT_ID, "a tenant's id: copy the Directory (tenant) ID").transform((id) => id.toLowerCase()),
  ).optional(),
  guests: flag.prefault(false),
  trustEmail: flag.prefault(false),
  signOut: flag.prefault(false),
  apiUrl: trustedUrl.optional(),
});

const github = z.strictObject({
  ...client,
  type: z.literal("github"),
  issuer: issuer.transform((url) => url.replace(/(?:\/login\/oauth)?\/?$/, "")).prefault("https://github.com"),
  apiUrl: trustedUrl.optional(),
});

const oidc = z.strictObject({
  ...openId,
  type: z.literal("oidc"),
  issuer: issuer.optional(),
  clientAuth: choice("basic", "post").optional(),
  scopes: list(text).optional(),
  exactScopes: list(text)
    .refine((scopes) => scopes.includes("openid"), "lacks openid, without which no ID token is issued: add it")
    .optional(),
  userinfo: flag.prefault(true),
  prompt: choice("select_account", "login", "consent").optional(),
  groupsClaim: list(text).prefault(["groups"]),
  trustEmail: flag.prefault(false),
  signOut: flag.prefault(false),
  signOutUrl: trustedUrl.optional(),
});

const dev = z.strictObject({
  ...common,
  type: z.literal("dev"),
  identity: z.strictObject({ email, name: text.optional(), groups: list(text).prefault([]) }).optional(),
  allowKubernetes: flag.prefault(false),
});

const anyProvider = z.discriminatedUnion("type", [google, entra, github, oidc, dev]);

export type ProviderConfig = z.output<typeof anyProvider>;

type Needed = "clientId" | "clientSecret" | "issuer" | "tenants" | "apiUrl";
type Complete<P> = P extends unknown ? P & { [K in Needed & keyof P]-?: NonNullable<P[K]> } : never;

/** A provider that is switched on, and so has every key that it needs. */
export type EnabledProvider<Type = ProviderConfig["type"]> = Complete<Extract<ProviderConfig, { type: Type }>>;

export function isEnabled(provider: ProviderConfig): provider is EnabledProvider {
  return provider.enabled;
}

/** Fills in the keys that follow from others, and demands the rest of a provider that is switched on. */
function completed(written: ProviderConfig, context: z.RefinementCtx): ProviderConfig {
  const refuse = (key: string, message: string): void => context.addIssue({ code: "custom", path: [key], message });
  const provider = { ...written };
  if (provider.type === "dev") return provider;
  if (provider.type === "google" && provider.credentials) {
    if (provider.clientId || provider.clientSecret) {
      refuse("credentials", "stands in place of clientId and clientSecret: remove it, or them");
    }
    provider.clientId = provider.credentials.clientId;
    provider.clientSecret = provider.credentials.clientSecret;
  }
  if (provider.type === "entra") {
    const named = tenantIn(provider.issuer ?? "")?.toLowerCase() ?? "";
    if (TENANT_ID.test(named)) {
      provider.tenants ??= [named];
      if (provider.tenants.some((tenant) => tenant !== named)) {
        refuse("tenants", "lists a tenant that the issuer is not for: end the issuer in /organizations/v2.0");
      }
    }
    provider.issuer ??= provider.tenants && defaultIssuer(provider.tenants);
    provider.apiUrl ??= graphUrl(provider.issuer);
  }
  if (provider.type === "github") provider.apiUrl ??= githubApiUrl(provider.issuer);
  if (provider.type === "oidc" && provider.scopes && provider.exactScopes) {
    refuse("exactScopes", "stands in place of scopes: remove one of them");
  }
  if (!provider.enabled) return provider;
  const orFile = provider.type === "google" ? ", or credentials: { file: client_secret.json }" : "";
  if (!provider.clientId) refuse("clientId", `is required: add it${orFile}`);
  if (!provider.clientSecret) refuse("clientSecret", `is required: add it${orFile}`);
  if (provider.type === "oidc" && !provider.issuer) refuse("issuer", "is required: add the provider's issuer URL");
  if (provider.type === "entra" && !provider.tenants) refuse("tenants", "is required: list the tenant ids to admit");
  return provider;
}

/** GitHub.com and GHE.com have a host for their API. Enterprise Server has a path. */
function githubApiUrl(issuer: string): string {
  const isHosted = /^https:\/\/(?:github\.com|[^./]+\.ghe\.com)$/i.test(issuer);
  return isHosted ? issuer.replace("://", "://api.") : `${issuer}/api/v3`;
}

/** A provider that is switched off may name variables and files that do not exist yet. */
function withoutUnsetValues(written: unknown): unknown {
  if (typeof written !== "object" || written === null) return written;
  if (flag.safeParse((written as { enabled?: unknown }).enabled).data !== false) return written;
  return Object.fromEntries(Object.entries(written).filter(([, value]) => isSet(value)));
}

function isSet(value: unknown): boolean {
  if (value instanceof Referenced) return value.text !== "";
  return typeof value === "object" && value !== null
    ? Object.values(value).every(isSet)
    : value !== "" && value !== null;
}

export const provider = z.preprocess(
  withoutUnsetValues,
  anyProvider.transform(completed),
) as unknown as typeof anyProvider;
