import * as z from "zod";
import { email, flag, list, name, Referenced, secretText, text, trustedUrl } from "./values.ts";

/** Sign-in methods share one namespace with providers, in `signIn` and `from`. */
const RESERVED_IDS = ["password", "passkey", "edge"];

const common = {
  id: name.refine((id) => !RESERVED_IDS.includes(id), "is the name of a built-in sign-in method: choose another"),
  label: text.optional(),
  enabled: flag.prefault(true),
};

const client = { ...common, clientId: text.optional(), clientSecret: secretText().optional() };

const google = z.strictObject({
  ...client,
  type: z.literal("google"),
  issuer: trustedUrl.prefault("https://accounts.google.com"),
});

const oidc = z.strictObject({ ...client, type: z.literal("oidc"), issuer: trustedUrl.optional() });

const dev = z.strictObject({
  ...common,
  type: z.literal("dev"),
  identity: z.strictObject({ email, name: text.optional(), groups: list(text).prefault([]) }).optional(),
  allowKubernetes: flag.prefault(false),
});

const anyProvider = z.discriminatedUnion("type", [google, oidc, dev]);

/** A provider that is switched off may name variables and files that do not exist yet. */
function withoutUnsetValues(written: unknown): unknown {
  if (typeof written !== "object" || written === null) return written;
  if (flag.safeParse((written as { enabled?: unknown }).enabled).data !== false) return written;
  const isSet = (value: unknown): boolean => (value instanceof Referenced ? value.text !== "" : value !== "");
  return Object.fromEntries(Object.entries(written).filter(([, value]) => isSet(value)));
}

export const provider = z.preprocess(withoutUnsetValues, anyProvider) as unknown as typeof anyProvider;

export type ProviderConfig = z.output<typeof provider>;
