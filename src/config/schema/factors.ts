import * as z from "zod";
import { email, flag, list, secretText, text } from "./values.ts";

/** Sign-in methods that Foyer checks itself. These keys stand at the top level of the configuration. */

const passwordUser = z.strictObject({
  username: text,
  hash: secretText(),
  email: email.optional(),
  name: text.optional(),
  groups: list(text).prefault([]),
});

export const factorKeys = {
  passwords: z.strictObject({ users: z.array(passwordUser) }).prefault({ users: [] }),
  /** Whether a passkey is a way to sign in. By default it is wherever invited accounts may enter. */
  passkeys: flag.optional(),
};

export type PasswordUser = z.output<typeof passwordUser>;
