import { type Config, namedGroups } from "../config/config.ts";
import type { Keyring } from "../crypto/keyring.ts";
import type { Person } from "../policy/person.ts";
import type { Session } from "./session.ts";

/**
 * What a session cookie holds. Each form is authenticated together with its host, so a made-up cookie, another
 * host's cookie and one made under a dropped secret are all refused without asking the store.
 */

export interface CookieKeys {
  keyring: Keyring;
  config: Config;
}

/** `token` finds the cookie's row in the store; `session` is there in its place with `store: none`. */
export type Contents = { token: string; sealedAt?: number } | { session: Session; sealedAt: number };

const OPAQUE = /^([\w-]{43})\.([\w-]{22})$/;
/** Groups that no rule names are carried only while they fit in this. */
const SPARE_GROUP_BYTES = 500;

export function writeCookieValue(
  { keyring, config }: CookieKeys,
  host: string,
  contents: Contents,
  now: number,
): string {
  if ("token" in contents && config.session.mode === "store") {
    return `${contents.token}.${keyring.mac("session-token", `${host} ${contents.token}`)}`;
  }
  return keyring.seal("session-cookie", { ...contents, host, sealedAt: now });
}

/** Reads either form whatever `session.mode` is now, so that changing the mode signs nobody out. */
export function readCookieValue({ keyring }: CookieKeys, host: string, value: string): Contents | undefined {
  const [, token, mac] = OPAQUE.exec(value) ?? [];
  if (token && mac) return keyring.verifyMac("session-token", `${host} ${token}`, mac) ? { token } : undefined;
  const sealed = keyring.open<Contents & { host: string }>("session-cookie", value);
  return sealed?.host === host ? sealed : undefined;
}

/** The person with few enough groups for a cookie: all that the configuration names, then others while they fit. */
export function slimmed(person: Person, config: Config): Person {
  if (!person.identity) return person;
  const named = namedGroups(config);
  let spare = SPARE_GROUP_BYTES;
  const groups = person.identity.groups.filter((group) => {
    if (named.has(group)) return true;
    spare -= Buffer.byteLength(group) + 3;
    return spare >= 0;
  });
  return { ...person, identity: { ...person.identity, groups } };
}
