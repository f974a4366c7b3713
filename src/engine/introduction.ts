import { IDENTITY_FIELDS, type IdentityField } from "../config/schema/identity-headers.ts";
import type { Principal } from "../policy/principal.ts";
import type { Call } from "./call.ts";
import type { Introduction, Known } from "./known.ts";
import type { Pass } from "./pass.ts";

/** How an app behind the proxy or forward auth is told who is calling. */

const ASSERTION_LIFE_MS = 5 * 60_000;
/** An assertion always has two minutes left when it is sent. */
const REUSE_MS = 3 * 60_000;
const MAX_NAME_LENGTH = 100;

/** Names and values, alternating; none for an anonymous request. Made once and reused for minutes. */
export function identityHeaders({ call, known }: Pass): readonly string[] {
  if (!known) return [];
  for (let made = known.introduction; made; made = made.other) {
    if (made.site === call.site && isFresh(made, call.now)) return made.headers;
  }
  const other = known.introduction && withoutStale(known.introduction, call.now);
  known.introduction = { site: call.site, headers: introduce(call, known), madeAt: call.now, other };
  return known.introduction.headers;
}

function isFresh({ madeAt }: Introduction, now: number): boolean {
  return now >= madeAt && now - madeAt < REUSE_MS;
}

function withoutStale(made: Introduction, now: number): Introduction | undefined {
  const other = made.other && withoutStale(made.other, now);
  return isFresh(made, now) ? { ...made, other } : other;
}

function introduce({ live, site, now }: Call, { principal }: Known): string[] {
  const { id, email, username, roles, permissions } = principal;
  const name = [...principal.name].slice(0, MAX_NAME_LENGTH).join("");
  const groups = fittingGroups(principal, live.namedGroups, site.app.headers.maxGroupBytes);
  const issuedAt = Math.floor(now / 1000);
  const assertion = live.signer.sign({
    iss: live.config.publicUrl,
    aud: site.url,
    sub: id,
    iat: issuedAt,
    exp: issuedAt + ASSERTION_LIFE_MS / 1000,
    email,
    name,
    groups,
    groups_truncated: groups.length < principal.groups.length || undefined,
    roles,
    permissions,
  });
  const values: Record<IdentityField, string> = {
    user: headerText(username),
    email: headerText(email ?? ""),
    name: headerText(name),
    groups: groups.map(headerText).join(","),
    roles: roles.join(","),
    assertion,
  };
  return IDENTITY_FIELDS.filter((field) => values[field] !== "").flatMap((field) =>
    site.app.headers[field].flatMap((header) => [header, values[field]]),
  );
}

/** The groups that the configuration names come first, then as many others as fit. */
function fittingGroups({ groups }: Principal, named: ReadonlySet<string>, budget: number): string[] {
  let room = budget;
  return [...groups.filter((group) => named.has(group)), ...groups.filter((group) => !named.has(group))].filter(
    (group) => {
      const size = headerText(group).length + 3;
      if (size > room) return false;
      room -= size;
      return true;
    },
  );
}

/** Percent-encodes (as UTF-8) `%`, the comma, spaces at either end, and all that is not printable ASCII. */
function headerText(text: string): string {
  return text.replace(/[^ -~]+|[%,]|^ | $/g, (run) =>
    Buffer.from(run).toString("hex").toUpperCase().replace(/../g, "%$&"),
  );
}
