import { setCookie } from "../http/cookies.ts";
import { readCookieValue, writeCookieValue } from "../sessions/cookie-value.ts";
import type { Setting } from "./call.ts";
import type { Known } from "./known.ts";

/** The `Set-Cookie` for a session. An opaque cookie is given the whole `maxAge`, because it slides in the store. */
export function sessionCookie({ live, site }: Setting, value: string): string {
  const { mode, idle, maxAge } = live.config.session;
  return setCookie("session", value, mode === "cookie" ? Math.min(idle.ms, maxAge.ms) : maxAge.ms, site.secure);
}

export function endedSessionCookie({ site }: Setting): string {
  return setCookie("session", "", 0, site.secure);
}

/** A `Set-Cookie` that reissues a sealed cookie once it is past half its life. `cookie` is the value that was sent. */
export function renewedCookie(
  setting: Setting,
  known: Known | undefined,
  cookie: string | undefined,
): string | undefined {
  const { live, site, now } = setting;
  const sealedAt = known?.session?.sealedAt;
  if (sealedAt === undefined || cookie === undefined || now - sealedAt < live.config.session.idle.ms / 2)
    return undefined;
  const contents = readCookieValue(live, site.cookieHost, cookie);
  return contents && sessionCookie(setting, writeCookieValue(live, site.cookieHost, contents, now));
}
