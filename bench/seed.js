import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { sql } from "kysely";
import { loadConfig } from "../dist/config/load.js";
import { sha256 } from "../dist/crypto/digest.js";
import { randomId, randomToken } from "../dist/crypto/random.js";
import { Core } from "../dist/engine/core.js";
import { writeCookieValue } from "../dist/sessions/cookie-value.js";
import { seenIntervalMs } from "../dist/sessions/session.js";
import { mintToken } from "../dist/tokens/format.js";
import { scratch } from "./processes.js";

const SECRET = randomToken();
const BATCH = 500;
const DEMANDS = [
  {},
  { roles: ["staff"] },
  { permissions: ["item:read"] },
  { groups: ["everyone"] },
  { methods: ["GET"] },
];

/** Requests are spread over all the rules. */
export function pathFor(caller, rules = 50) {
  return `/api/section${caller % rules}/items/${caller}?page=2`;
}

/** Default settings, but for `more`. */
export function writeConfig({ port, issuer, upstream, files, rules = 50, ...more }) {
  const file = join(scratch, `${port}.yaml`);
  const ruleAt = (_, at) => ({ path: `/api/section${at}/${at % 2 ? "*/*" : "**"}`, ...DEMANDS[at % DEMANDS.length] });
  const config = {
    publicUrl: `http://127.0.0.1:${port}`,
    listen: `127.0.0.1:${port}`,
    secret: SECRET,
    store: `sqlite:${port}.db`,
    providers: [{ id: "idp", type: "oidc", issuer, clientId: "bench", clientSecret: "bench-secret" }],
    allow: { domains: ["example.com"] },
    roles: { staff: { domains: ["example.com"], permissions: ["item:read"] } },
    apps: [{ name: "app", upstream, files, rules: Array.from({ length: rules }, ruleAt) }],
    ...more,
  };
  writeFileSync(file, JSON.stringify(config));
  return file;
}

export const emailOf = (person) => `person${person}@example.com`;

/**
 * Fills the store with `people`, each with one session in use and `spare` more that are not. The rows are written in
 * bulk, since a million sign-ins would take an hour. Returns each person's cookie and, if asked for, API token.
 */
export async function seed(file, { people = 10_000, spare = 0, tokens = false } = {}) {
  const quiet = { debug() {}, info() {}, warn() {}, error() {} };
  const core = await Core.open(loadConfig(file, {}), { clock: Date.now, fetch, log: quiet }, "create");
  const callers = [];
  await core.write(async (tx) => {
    if (core.store?.dialect === "sqlite") await sql`pragma store.cache_size = -1000000`.execute(tx.db);
    for (let first = 0; first < people; first += BATCH) {
      const tables = { users: [], identities: [], sessions: [], session_cookies: [], tokens: [] };
      for (let person = first; person < Math.min(people, first + BATCH); person++) {
        callers.push(await addPerson(core, tables, person, tokens));
      }
      for (const [table, rows] of Object.entries(tx ? tables : {})) {
        for (let at = 0; at < rows.length; at += BATCH)
          await tx.db
            .insertInto(table)
            .values(rows.slice(at, at + BATCH))
            .execute();
      }
    }
    if (spare > 0) await addSpareSessions(tx.db, spare);
  });
  await core.close();
  return callers;
}

async function addSpareSessions(db, spare) {
  const columns = sql`user_id, identity_id, method, secret_id, created_at, verified_at, last_seen_at`;
  await sql`with recursive copies(n) as (select 1 union all select n + 1 from copies where n < ${spare})
    insert into sessions (id, ${columns}) select lower(hex(randomblob(12))), ${columns} from sessions, copies`.execute(
    db,
  );
  await sql`insert into session_cookies (hash, session_id, host, created_at)
    select substr(hex(randomblob(22)), 2), id, 'http://127.0.0.1', created_at from sessions
    where id not in (select session_id from session_cookies)`.execute(db);
}

async function addPerson({ compiled, store, sessions }, tables, person, withToken) {
  const now = Date.now();
  const host = compiled.sites.home.cookieHost;
  const [user_id, identity_id] = [randomId(), randomId()];
  const who = { email: emailOf(person), name: `Person ${person}` };
  const groups = ["everyone", `team-${person % 100}`];
  const identity = {
    id: identity_id,
    provider: "idp",
    issuer: compiled.config.providers[0].issuer,
    subject: `${person}`,
  };
  if (!store) {
    const facts = {
      ...who,
      id: user_id,
      groups: [],
      roles: [],
      identity: { ...identity, groups, groupsAt: now, traits: {} },
    };
    const value = await sessions.start(
      undefined,
      compiled,
      host,
      { person: facts, method: "idp", verifiedAt: now },
      now,
    );
    return { cookie: `foyer_session=${value}` };
  }
  tables.users.push({ ...who, id: user_id, invited: 0, groups: "[]", roles: "[]", created_at: now });
  const times = { created_at: now, verified_at: now };
  tables.identities.push({
    ...who,
    ...identity,
    ...times,
    user_id,
    groups: JSON.stringify(groups),
    groups_at: now,
    traits: "{}",
  });
  const id = randomId();
  const token = randomToken();
  tables.sessions.push({
    id,
    user_id,
    identity_id,
    ...times,
    method: "idp",
    secret_id: compiled.keyring.ids[0],
    // As in a store that has long been in use, each falls due for its last-seen write at a time of its own.
    last_seen_at: now - Math.floor(Math.random() * seenIntervalMs(compiled.config.session)),
  });
  tables.session_cookies.push({ hash: sha256(token), session_id: id, host, created_at: now });
  const apiToken = withToken ? mintToken() : undefined;
  if (apiToken) {
    tables.tokens.push({
      id: randomId(),
      hash: sha256(apiToken),
      name: "bench",
      user_id,
      identity_id,
      method: "idp",
      roles: "[]",
      created_at: now,
    });
  }
  return { cookie: `foyer_session=${writeCookieValue(compiled, host, { token }, now)}`, token: apiToken };
}
