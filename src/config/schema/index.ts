// Assembles the schema of the whole configuration.
import * as z from "zod";
import { Secret } from "../../crypto/secret.ts";
import { parseIpRange, UNIX_PEER } from "../../http/ip-address.ts";
import { allow, apiKey, roles } from "./access.ts";
import { accessRequests } from "./access-requests.ts";
import { app } from "./apps.ts";
import { factorKeys } from "./factors.ts";
import { sessionCookieName } from "./hosts.ts";
import { operationKeys } from "./operations.ts";
import { provider } from "./providers.ts";
import { gatewayListener, httpsKeys } from "./serving.ts";
import { shutdown } from "./shutdown.ts";
import { choice, duration, flag, list, matching, nonEmptyList, origin, parsed, secretText, text } from "./values.ts";
import { workload } from "./workloads.ts";

const store = text
  .refine(
    (written) => /^(?:none$|sqlite:.|postgres(?:ql)?:\/\/)/.test(written),
    "is not a store: write sqlite:PATH, postgres://... or none",
  )
  // A database URL holds a password.
  .transform((written) => (written.startsWith("postgres") ? new Secret(written) : written));

const redis = secretText().refine((url) => /^rediss?:\/\//.test(url.reveal()), "is not a redis:// or rediss:// URL");

const brand = z.strictObject({
  name: text.optional(),
  logo: text.optional(),
  contact: text.optional(),
  links: z
    .array(
      z.strictObject({
        label: text,
        url: matching(/^(?:\/(?![/\\])|https?:\/\/|mailto:)/, "a link: write /path, https://... or mailto:..."),
      }),
    )
    .prefault([]),
});

/** The one schema behind `foyer.yaml`, `createFoyer()` and the JSON Schema for editors. */
export const schema = z.strictObject({
  publicUrl: origin,
  allowInsecureHttp: flag.prefault(false),
  listen: gatewayListener.prefault("127.0.0.1:4180"),
  ...httpsKeys,
  basePath: matching(/^(?:\/[\w-][\w.-]*)+$/, "a path such as /_foyer, with no slash at its end").prefault("/_foyer"),
  secret: nonEmptyList(secretText(32, " (a comma separates two secrets); `openssl rand -hex 32` makes one")),
  store: store.prefault("sqlite:data/foyer.db"),
  redis: redis.optional(),
  trustedProxies: list(
    parsed(
      (written) => (written === UNIX_PEER || parseIpRange(written) ? written : undefined),
      "an IP address or a range such as 10.0.0.0/8",
    ),
  ).prefault([]),
  shutdown,
  session: z
    .strictObject({
      mode: choice("store", "cookie").prefault("store"),
      idle: duration.prefault("30d"),
      maxAge: duration.prefault("90d"),
      reverify: duration.optional(),
      cookieName: sessionCookieName,
    })
    .prefault({}),
  tokens: z.strictObject({ maxAge: duration.optional(), reverify: duration.optional() }).prefault({}),
  brand: brand.prefault({}),
  providers: z.array(provider).prefault([]),
  skipSignInPage: flag.optional(),
  allow: allow.prefault({}),
  accessRequests,
  roles: roles.prefault({}),
  apiKeys: z.array(apiKey).prefault([]),
  workloads: z.array(workload).prefault([]),
  apps: z
    .array(app)
    .min(1, "is an empty list: add an app or remove the key")
    .prefault([{ name: "app" }]),
  ...factorKeys,
  ...operationKeys,
});

type Frozen<T> = T extends object ? { readonly [K in keyof T]: Frozen<T[K]> } : T;

/** The configuration as it is written. Read-only throughout, so that one declared `as const` fits. */
export type FoyerConfig = Frozen<z.input<typeof schema>>;
export type ParsedConfig = z.output<typeof schema>;
