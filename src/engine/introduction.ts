import type { Principal } from "../policy/principal.ts";
import type { Call } from "./call.ts";
import type { Introduction, Known } from "./known.ts";
import type { Pass } from "./pass.ts";

/** How an app behind the proxy or forward auth is told who is calling. */

const ASSERTION_LIFE_MS = 5 * 60_000;
/** An assertion always has two minutes left when it is sent. */
const REUSE_MS = 3 * 60_000;
/** Keeps all identity headers together inside the 4 KB that nginx reads of a check's answer by default. */
const MAX_GROUP_BYTES = 1100;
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
  const groups = fittingGroups(principal, live.namedGroups);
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
  const names = site.app.headers;
  const fields = [
    [names.user, headerText(username)],
    [names.email, headerText(email ?? "")],
    [names.name, headerText(name)],
    [names.groups, groups.map(headerText).join(",")],
    [names.roles, roles.join(",")],
    [names.assertion, assertion],
  ];
  return fields.filter(([, value]) => value !== "").flat() as string[];
}

/** The groups that the configuration names come first, then as many others as fit. */
function fittingGroups({ groups }: Principal, named: ReadonlySet<string>): string[] {
  let room = MAX_GROUP_BYTES;
  return [...groups.filter((group) => named.has(group)), ...groups.filter((group) => !named.has(group))].filter(
    (group) => {
      room -= headerText(group).length + 3;
      return room >= 0;
    },
  );
}

/** Percent-encodes (as UTF-8) `%`, the comma, spaces at either end, and all that is not printable ASCII. */
function headerText(text: string): string {
  return text.replace(/[^ -~]+|[%,]|^ | $/g, (run) =>
    Buffer.from(run).toString("hex").toUpperCase().replace(/../g, "%$&"),
  );
}
