// Lists the errors about who may enter and what they may do.
import type { ErrorEntry } from "./entry.ts";

export const ACCESS = {
  unauthenticated: {
    status: 401,
    title: "Sign in to continue",
    description: "You need to sign in to open this. A script needs a valid token.",
    fix: "Open `login_url` in a browser, or send an API token.",
  },
  reverify_required: {
    status: 401,
    title: "Sign in again",
    description: "This site asks you to sign in again from time to time, and that is now due.",
    fix: "Load any page, or open `login_url`. `session.reverify` sets how often this happens, and `tokens.reverify` does for a token, which works again once its owner has signed in.",
  },
  method_not_accepted: {
    status: 401,
    title: "Use another way to sign in",
    description: "This site does not accept the way you signed in.",
    fix: "Sign in with a method that the app's `signIn` lists.",
  },
  step_up_required: {
    status: 401,
    title: "Confirm it is you",
    description: "Confirm that it is you with your passkey or authenticator app to continue.",
    fix: "Open `step_up_url` in a browser. A token passes only where the rule's `via` lists `token`, and a person's token only if it was made just after a second factor.",
  },
  not_allowed: {
    status: 403,
    title: "Access denied",
    description: "This account has not been given access to this site.",
    fix: "Add the person to `allow`, or have them use another account.",
  },
  domain_not_allowed: {
    status: 403,
    title: "Access denied",
    description:
      "This account does not belong to an organisation that has access to this site. If you have a work account, use that.",
    fix: "Add the domain to `allow.domains`, or the email address to `allow.emails`. With Google, a domain admits only accounts that an allowed domain manages (the `hd` claim).",
  },
  email_not_verified: {
    status: 403,
    title: "Access denied",
    description:
      "The service that you signed in with has not verified this account's email address. Verify it there, then sign in again.",
    fix: "Verify the email address at the provider. Set `trustEmail: true` on the provider only where people cannot choose their own email address there.",
  },
  account_disabled: {
    status: 403,
    title: "Access denied",
    description: "This account has been disabled.",
    fix: "Run `foyer users enable EMAIL`.",
  },
  access_ended: {
    status: 403,
    title: "Your access has ended",
    description: "This account had access for a limited time, which is over.",
    fix: "Run `foyer users until EMAIL 7d` to extend it, or `foyer users until EMAIL never` to remove the end.",
  },
  forbidden: {
    status: 403,
    title: "Access denied",
    description: "You do not have permission to open this.",
    fix: "`foyer explain URL --email EMAIL` names the rule. Grant the role, group or permission that it asks for.",
  },
  denied: {
    status: 403,
    title: "Access denied",
    description: "This page is closed to everyone.",
    fix: "A rule with `access: deny` matches this path, under at least one way of reading it.",
  },
  network_not_allowed: {
    status: 403,
    title: "Access denied",
    description: "This cannot be opened from your network. You may need to be in the office or on its VPN.",
    fix: "Connect from one of the rule's `networks`. Behind a proxy, list it in `trustedProxies` and have it send `X-Forwarded-For`: an unknown IP address is in no network.",
  },
  credential_not_accepted: {
    status: 403,
    title: "Access denied",
    description:
      "This cannot be opened in the way that you tried: some pages take only a browser's sign-in, and others only a token.",
    fix: "Use a kind that the rule's `via` lists. Account and console routes take a browser session only.",
  },
  edge_mismatch: {
    status: 403,
    title: "Access denied",
    description:
      "You used one account at the access gateway in front of this site, and another here. Sign in to both with the same account.",
    fix: "Sign in to Foyer with the email address that was used at Cloudflare Access or IAP.",
  },
  csrf_failed: {
    status: 403,
    title: "Request blocked",
    description:
      "The form was out of date, or was not sent from this site (the CSRF check failed). Go back, reload the page and try again.",
    fix: "Send the `csrfToken` from `/_foyer/me` as `X-CSRF-Token` or as the form field `csrfToken`. List another origin's pages in the app's `cors`.",
  },
} satisfies Record<string, ErrorEntry>;
