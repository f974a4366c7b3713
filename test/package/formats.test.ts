// Opens what each release stored, and what this version stores, and checks that all of it works.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createLocalJWKSet, decodeJwt, jwtVerify } from "jose";
import { sql } from "kysely";
import { beforeAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { summariseRequests } from "../../src/accounts/requests/summary.ts";
import { readSavedLogin } from "../../src/tokens/terminal/credentials.ts";
import { connect } from "../mcp/oauth-support.ts";
import { callOf } from "../mcp/support.ts";
import { clientOf, INVALID_GRANT } from "../oauth/support.ts";
import { scratchFolder } from "../support/cleanup.ts";
import { DAY, MINUTE, startFoyer, testClock } from "../support/foyer.ts";
import { ceremony, softPasskey } from "../support/passkeys.ts";
import { appFor, passTotp } from "../support/totp.ts";
import { bearer } from "../tokens/support.ts";
import { COOKIE, makeFixture, NO_STORE, withUpstream } from "./make-fixture.ts";
import { migrationStatements } from "./migration-statements.ts";

const FIXTURES = fileURLToPath(new URL("../fixtures", import.meta.url));
const RELEASED = readdirSync(FIXTURES).filter((name) => name.startsWith("format-"));
const CURRENT = "this version's format";
const folders = Object.fromEntries(RELEASED.map((name) => [name, join(FIXTURES, name)]));

// NEW_FIXTURE=format-3 keeps what this version stores, for later releases to open.
beforeAll(async () => {
  const name = process.env.NEW_FIXTURE;
  folders[CURRENT] = name ? join(FIXTURES, name) : join(scratchFolder(), "fixture");
  await makeFixture(folders[CURRENT]);
});

const read = (format, file) => readFileSync(join(folders[format], file));
const userOf = ({ json }) => json.error ?? json.headers["remote-user"];
/** The provider that made a fixture is gone, and its port may be another program's. */
const noProvider = () => Promise.reject(new Error("A fixture's provider is not called"));

/** Foyer on a copy of a fixture's store, five minutes after it was made. */
async function open(format, more = {}) {
  const settings = parse(read(format, "settings.yaml").toString());
  const issued = JSON.parse(read(format, "issued.json"));
  const clock = testClock();
  clock.advance(issued.at + 5 * MINUTE - Date.now());
  const options = { clock, fetch: noProvider, files: { "foyer.db": read(format, "foyer.db") } };
  const foyer = await startFoyer(withUpstream({ ...settings, ...more }), options);
  const holding = (cookie) => {
    const agent = foyer.agent();
    agent.cookies().set(COOKIE, cookie);
    return agent;
  };
  const withToken = async (token) => userOf(await foyer.agent().get("/", bearer(token)));
  return { foyer, issued, holding, withToken };
}

async function schemaOf({ core }) {
  return (await sql`select name, sql from sqlite_master order by name`.execute(core.store.db)).rows;
}

describe.each([...RELEASED, CURRENT])("what was stored in %s", (format) => {
  it("keeps its people, cookies, tokens and revocations", async () => {
    const { foyer, issued, holding, withToken } = await open(format);
    expect(await foyer.audit()).toHaveLength(issued.auditRows);
    expect((await holding(issued.cookie).get("/_foyer/me")).json).toMatchObject({
      user: issued.user,
      csrfToken: issued.csrfToken,
    });
    expect(userOf(await holding(issued.sealedCookie).get("/"))).toBe("bob@example.com");
    const tokens = [issued.token, issued.serviceToken, issued.revokedToken];
    expect(await Promise.all(tokens.map(withToken))).toEqual(["ada@example.com", "router", "invalid_token"]);
    expect((await (await foyer.signIn("ada@example.com")).get("/_foyer/me")).json.user.id).toBe(issued.user.id);
    expect(await schemaOf(foyer)).toEqual(await schemaOf(await startFoyer({ store: "sqlite:new.db" })));
  });

  it("keeps its factors and invitations", async () => {
    const { foyer, issued, holding } = await open(format, {
      apps: [{ name: "app", rules: [{ path: "/**", stepUp: "1m" }] }],
    });
    expect((await holding(issued.cookie).navigate("/_foyer/account")).text).toContain("Laptop");
    for (const app of [appFor(`otpauth:?secret=${issued.totpKey}`, foyer.clock), { code: () => issued.recoveryCode }]) {
      const ada = await foyer.signIn("ada@example.com");
      expect(userOf(await passTotp(ada, await ada.navigate("/"), app))).toBe("ada@example.com");
    }
    expect((await foyer.agent().navigate(issued.invitation)).text).toContain("guest@example.org");
  });

  it("opens a cookie that was made with no store", async () => {
    const { issued, holding } = await open(format, { ...NO_STORE, apps: undefined, accessRequests: undefined });
    expect(userOf(await holding(issued.storelessCookie).get("/"))).toBe("carol@example.com");
  });

  it("reads its credentials file", () => {
    const saved = readSavedLogin({ XDG_CONFIG_HOME: folders[format] }, "https://wiki.example.com");
    expect(saved.token).toBe(JSON.parse(read(format, "issued.json")).token);
  });
});

// Format 1 had no grants, blocks, ends of access or requests.
describe.each([...RELEASED.filter((name) => name !== "format-1"), CURRENT])("what else was stored in %s", (format) => {
  it("keeps its OpenID grant and its signing key", async () => {
    const { foyer, issued, holding } = await open(format);
    const app = clientOf(foyer.url, foyer.agent());
    const { access_token, refresh_token, id_token } = issued.openId;
    expect((await app.userinfo(access_token)).body).toMatchObject({ sub: issued.user.id, email: "ada@example.com" });
    const renewed = (await app.refresh(refresh_token)).body;

    const { jwks_uri } = (await app.call("/.well-known/openid-configuration")).body;
    const keys = (await foyer.agent().get(jwks_uri)).json;
    expect(keys.keys).toHaveLength(1);
    const expected = { issuer: app.issuer, audience: "grafana", subject: issued.user.id };
    for (const token of [id_token, renewed.id_token]) {
      await jwtVerify(token, createLocalJWKSet(keys), { ...expected, currentDate: new Date(foyer.clock()) });
    }
    expect(decodeJwt(renewed.id_token).sid).toBe(decodeJwt(id_token).sid);

    await holding(issued.cookie).send("POST", "/_foyer/logout", {});
    expect(await app.refresh(renewed.refresh_token)).toMatchObject(INVALID_GRANT);
  });

  it("keeps its agent's grant and sealed client id", async () => {
    const { foyer, issued, holding } = await open(format);
    const { clientId: client_id, access_token, refresh_token } = issued.agent;
    const call = async (token) =>
      userOf(await foyer.agent().post("/mcp", { json: callOf("echo"), headers: bearer(token) }));
    expect(await call(access_token)).toBe("ada@example.com");
    const form = { grant_type: "refresh_token", client_id, refresh_token };
    const renewed = await foyer.agent().post("/_foyer/oauth/token", { form });
    expect(await call(renewed.json.access_token)).toBe("ada@example.com");
    const bobs = await connect(foyer, holding(issued.sealedCookie), { client_id });
    expect(await call(bobs.tokens.access_token)).toBe("bob@example.com");
  });

  it("signs in with its passkey and its personal token", async () => {
    const { foyer, issued, withToken } = await open(format);
    const [ada, passkey] = [
      foyer.agent(),
      softPasskey(foyer.url, Buffer.from(issued.passkey.id, "base64url"), issued.passkey),
    ];
    await ceremony(ada, "/passkey", passkey.get);
    expect(userOf(await ada.get("/"))).toBe("ada@example.com");
    expect(await withToken(issued.personalToken)).toBe("ada@example.com");
  });

  it("keeps its block, its approval and its waiting request", async () => {
    const { foyer } = await open(format);
    await expect(foyer.signIn("eve@example.com", { subject: "another" })).rejects.toThrow("account_disabled");
    expect(userOf(await (await foyer.signIn("kim@example.org")).get("/"))).toBe("kim@example.org");
    await expect(foyer.signIn("kim@example.org", { subject: "another" })).rejects.toThrow("domain_not_allowed");
    expect(await summariseRequests(foyer.core)).toMatchObject([{ email: "lee@example.org", reason: "For the audit" }]);
  });

  it("ends its guest's role and access on time", async () => {
    const { foyer, issued, holding, withToken } = await open(format);
    const roles = async () => (await foyer.agent().get("/_foyer/api/token", bearer(issued.guestToken))).json.user.roles;
    expect(userOf(await holding(issued.guestCookie).get("/"))).toBe("sam@example.org");
    expect(await roles()).toEqual(["editor"]);
    foyer.clock.advance(DAY);
    expect(await roles()).toEqual([]);
    foyer.clock.advance(DAY);
    expect(await withToken(issued.guestToken)).toBe("invalid_token");
    await expect(foyer.signIn("sam@example.org")).rejects.toThrow("access_ended");
  });
});

it.each(RELEASED.filter((name) => name !== "format-1"))("the migrations that made %s are unchanged", async (format) => {
  expect(await migrationStatements()).toMatchObject(JSON.parse(read(format, "migrations.json")));
});
