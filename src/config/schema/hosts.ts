// Defines an app's `url`, which may be a wildcard, and the name of the session cookie that each host gets.
import { isIP } from "node:net";
import { DEFAULT_SESSION_COOKIE } from "../../http/cookies.ts";
import { matching, parsed, parseOrigin } from "./values.ts";

/** A wildcard needs a domain of someone's own below it, so `*.com` is none. */
function parseWildcard(written: string): string | undefined {
  const [, scheme, rest] = /^(https?:\/\/)\*\.([^*]+)$/i.exec(written) ?? [];
  const parent = rest === undefined ? undefined : parseOrigin(scheme + rest);
  if (parent === undefined) return undefined;
  const { hostname } = new URL(parent);
  const isDomain = hostname === "localhost" || (/^[\w-]+(?:\.[\w-]+)+$/.test(hostname) && !isIP(hostname));
  return isDomain ? parent.replace("//", "//*.") : undefined;
}

export const appUrl = parsed(
  (written) => parseOrigin(written) ?? parseWildcard(written),
  "a site's URL: write https://host or https://host:port, with no path. A wildcard is the whole first label, as in https://*.preview.example.com",
);

export function isWildcard(url: string): boolean {
  return url.includes("*");
}

export const sessionCookieName = matching(
  /^[a-z][\w-]{0,63}$/i,
  "a cookie's name: write one such as foyer_wiki, in letters, digits, dashes and underscores. Foyer adds __Host- itself",
)
  .refine(
    (name) => !/^foyer_(?:browser|refused|flow_\d+)$/.test(name),
    "is the name of another cookie of Foyer's: choose one such as foyer_wiki",
  )
  .prefault(DEFAULT_SESSION_COOKIE);
