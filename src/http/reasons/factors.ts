import type { Entry } from "./entry.ts";

/** Passwords, passkeys, second factors and invitations. */
export const FACTORS = {
  invalid_credentials: {
    status: 401,
    title: "Sign-in failed",
    description: "The username or the password is wrong.",
    mend: "Check `passwords.users`; `foyer hash-password` makes a new hash.",
  },
} satisfies Record<string, Entry>;
