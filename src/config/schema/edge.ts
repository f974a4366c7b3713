import * as z from "zod";
import { choice, text, trustedUrl } from "./values.ts";

/** A gate in front of Foyer that signs an assertion into each request. */
export const edge = z.strictObject({
  type: choice("cloudflare", "iap"),
  issuer: trustedUrl,
  audience: text,
  mode: choice("gate", "identity").prefault("gate"),
});

export type EdgeConfig = z.output<typeof edge>;
