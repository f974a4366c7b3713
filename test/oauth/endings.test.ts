import { join } from "node:path";
import { createLocalJWKSet, decodeJwt, jwtVerify } from "jose";
import { describe, expect, test } from "vitest";
import { erase } from "../../src/accounts/erase.ts";
import { declareIncident } from "../../src/accounts/incident.ts";
import { disable } from "../../src/accounts/manage.ts";
import { OPERATOR } from "../../src/audit/events.ts";
import { endGrants } from "../../src/oauth/grants.ts";
import { scratchFolder } from "../support/cleanup.ts";
import { HOUR, MINUTE } from "../support/foyer.ts";
import { APP_URL, INVALID_GRANT, INVALID_TOKEN, signedIn, startLogoutEndpoint, startProvider } from "./support.ts";

const BYE = `${APP_URL}/bye`;
const SOON = { timeout: 10_000 };

async function withGrant(settings = {}) {
  const endpoint = await startLogoutEndpoint();
  const oidc = { backchannelLogoutUri: endpoint.url, postLogoutRedirectUris: [BYE] };
  const provider = await signedIn({ allow: { roles: ["ops"] }, oidc }, settings);
  const tokens = await provider.tokensFor(provider.ada);
  const rowsOf = (table) => provider.foyer.core.store.db.selectFrom(table).selectAll().execute();
  return { ...provider, endpoint, tokens, rowsOf, ...decodeJwt(tokens.id_token) };
}

describe("a grant", () => {
  const ENDINGS = {
    "signing out": ({ ada }) => ada.send("POST", "/_foyer/logout"),
    disabling: ({ foyer, sub }) => disable(foyer.core, OPERATOR, [sub]),
    erasure: ({ foyer, sub }) => erase(foyer.core, OPERATOR, { ids: [sub], emails: [] }, { allowReturn: true }),
    "an incident": ({ foyer }) => declareIncident(foyer.core, OPERATOR, undefined),
    "removal from the list": ({ foyer }) => foyer.reconfigure({ allow: { domains: ["example.org"] } }),
    "losing the app's role": ({ foyer }) => foyer.reconfigure({ roles: { ops: { emails: ["bob@example.com"] } } }),
    "removal of the last client": ({ foyer }) => foyer.reconfigure({ apps: [{ name: "app" }] }),
    "the session's expiry": ({ foyer }) => foyer.clock.advance(foyer.core.compiled.config.session.idle.ms + MINUTE),
    "the person's own choice": ({ foyer, sid }) => endGrants(foyer.core.records, OPERATOR, { id: sid }, "person"),
  };

  test.each(Object.keys(ENDINGS))("ends, and its app is told unasked, on %s", async (ending) => {
    const given = await withGrant();
    const { foyer, endpoint, issuer, call, rowsOf, sub, sid } = given;
    const keys = createLocalJWKSet((await call("/oauth/jwks")).body);
    await ENDINGS[ending](given);
    await expect.poll(() => endpoint.tokens.length, SOON).toBe(1);
    const expected = { issuer, audience: "grafana", typ: "logout+jwt", currentDate: new Date(foyer.clock()) };
    const { payload } = await jwtVerify(endpoint.tokens[0], keys, expected);
    expect(payload).toMatchObject({ sub, sid, events: { "http://schemas.openid.net/event/backchannel-logout": {} } });
    expect([await rowsOf("oauth_grants"), await rowsOf("oauth_tokens")]).toEqual([[], []]);
    await expect.poll(() => rowsOf("oauth_logouts"), SOON).toEqual([]);
    const told = (await foyer.audit()).find(({ event }) => event === "grant.logout");
    expect(told).toMatchObject({ outcome: "ok", app: "grafana", subject: ending === "erasure" ? null : sub });
  });

  test("ends with the secret that its session was made under", async () => {
    const { foyer, tokens, refresh } = await withGrant();
    foyer.reconfigure({ secret: "another-secret-for-tests-0123456789-abcdef" });
    expect(await refresh(tokens.refresh_token)).toMatchObject(INVALID_GRANT);
  });

  test("that a replica with an older configuration gives is ended by one with the newer", async () => {
    const store = `sqlite:${join(scratchFolder(), "foyer.db")}`;
    const { foyer, tokensFor, rowsOf } = await withGrant({ store, roles: { ops: { domains: ["example.com"] } } });
    const carol = await foyer.signIn("carol@example.com");
    await startProvider({ allow: { roles: ["ops"] } }, { store, roles: { ops: { emails: ["bob@example.com"] } } });
    // The first grant ends in the review at the start, and the second is another person's and comes after that.
    await expect.poll(() => rowsOf("oauth_grants"), SOON).toEqual([]);
    await tokensFor(carol);
    await expect.poll(() => rowsOf("oauth_grants"), SOON).toEqual([]);
    expect((await foyer.audit()).filter(({ event }) => event === "grant.end")).toHaveLength(2);
  });

  test("that outlasts its session still ends with an incident", async () => {
    const { foyer, rowsOf } = await withGrant();
    await foyer.core.store.write(({ db }) => db.updateTable("oauth_grants").set({ session_id: null }).execute());
    await declareIncident(foyer.core, OPERATOR, undefined);
    expect(await rowsOf("oauth_grants")).toEqual([]);
  });

  test("keeps its session from idling while it is refreshed, but not beyond maxAge", async () => {
    const { foyer, tokens, refresh } = await withGrant({ session: { idle: "2h", maxAge: "4h" } });
    let { refresh_token } = tokens;
    for (let hours = 1; hours < 4; hours++) {
      foyer.clock.advance(HOUR);
      ({ refresh_token } = (await refresh(refresh_token)).body);
      expect(refresh_token).toBeDefined();
      await foyer.core.sessions.lastSeen.flush();
    }
    foyer.clock.advance(HOUR);
    expect(await refresh(refresh_token)).toMatchObject(INVALID_GRANT);
  });

  test("that was never redeemed is deleted, and no app is told", async () => {
    const { foyer, codeFor, rowsOf, endpoint } = await withGrant();
    await codeFor();
    foyer.clock.advance(MINUTE);
    await expect.poll(() => rowsOf("oauth_grants"), SOON).toMatchObject([{ used_at: expect.any(Number) }]);
    expect(endpoint.tokens).toEqual([]);
  });
});

describe("a back-channel logout", () => {
  test("is retried after a restart, and follows no redirect", async () => {
    const { foyer, ada, endpoint, rowsOf, sid } = await withGrant();
    endpoint.status = 307;
    await ada.send("POST", "/_foyer/logout");
    await expect.poll(() => rowsOf("oauth_logouts"), SOON).toMatchObject([{ attempts: 1 }]);
    await foyer.stop();
    expect(foyer.logs).toContainEqual(expect.objectContaining({ app: "grafana", error: "it answered 307" }));
    Object.assign(endpoint, { status: 200, tokens: [] });
    foyer.clock.advance(MINUTE);
    await foyer.start();
    await expect.poll(() => rowsOf("oauth_logouts"), SOON).toEqual([]);
    expect(endpoint.tokens.map(decodeJwt)).toMatchObject([{ sid }]);
  });

  test("that is given up says so in the audit trail", async () => {
    const { foyer, ada, endpoint, rowsOf } = await withGrant();
    endpoint.status = 500;
    await foyer.core.store.write(({ db }) => db.updateTable("oauth_logouts").set({ attempts: 35 }).execute());
    await ada.send("POST", "/_foyer/logout");
    await expect.poll(() => rowsOf("oauth_logouts"), SOON).toEqual([]);
    expect(await foyer.audit()).toContainEqual(
      expect.objectContaining({ event: "grant.logout", reason: "logout_failed" }),
    );
  });

  test("is not owed to an app that revoked the grant itself", async () => {
    const { tokens, post, rowsOf, endpoint } = await withGrant();
    await post("/oauth/revoke", { token: tokens.refresh_token });
    expect([await rowsOf("oauth_logouts"), endpoint.tokens]).toEqual([[], []]);
  });
});

describe("a sign-out that an app begins", () => {
  const logoutUrl = (issuer, parameters) =>
    `${issuer}/oauth/logout?${new URLSearchParams({ post_logout_redirect_uri: BYE, state: "s", ...parameters })}`;

  test("needs no confirmation with an ID token of this session, and returns to the app", async () => {
    const { ada, issuer, tokens, userinfo } = await withGrant();
    const copy = ada.copy();
    const form = Object.fromEntries(new URL(logoutUrl(issuer, { id_token_hint: tokens.id_token })).searchParams);
    const posted = await ada.post("/_foyer/oauth/logout", { form, headers: { origin: APP_URL, cookie: "" } });
    expect((await ada.get(posted.location)).location).toBe(`${BYE}?state=s`);
    expect((await copy.get("/")).status).toBe(401);
    expect(await userinfo(tokens.access_token)).toMatchObject(INVALID_TOKEN);
  });

  test("asks the person first with any other hint, or none", async () => {
    const { foyer, ada, issuer, tokensFor, tokens, visit, changeApp } = await withGrant();
    changeApp({ oidc: { postLogoutRedirectUris: [BYE] } });
    const hintOf = async (email) => (await tokensFor(await foyer.signIn(email))).id_token;
    const forged = tokens.id_token.replace(/[^.]+$/, "A".repeat(342));
    for (const id_token_hint of [await hintOf("bob@example.com"), await hintOf("ada@example.com"), forged, ""]) {
      expect((await visit(ada, logoutUrl(issuer, { id_token_hint, client_id: "grafana" }))).page).toContain(
        "Sign out?",
      );
    }
    expect((await ada.get("/")).status).toBe(200);
    const page = await ada.navigate(logoutUrl(issuer, { client_id: "grafana" }));
    const action = /action="([^"]+)"/.exec(page.text)[1].replaceAll("&amp;", "&");
    const csrfToken = /name="csrfToken" value="([^"]+)"/.exec(page.text)[1];
    const confirmed = await ada.post(action, { form: { csrfToken }, headers: { origin: foyer.url } });
    expect(confirmed.location).toBe(`${BYE}?state=s`);
    expect((await ada.get("/")).status).toBe(401);
  });

  test("returns only to a URI that the named client has registered", async () => {
    const { issuer, visit } = await withGrant();
    for (const parameters of [{ client_id: "other" }, { client_id: "grafana", post_logout_redirect_uri: `${BYE}/x` }]) {
      const { status, page } = await visit(undefined, logoutUrl(issuer, parameters));
      expect([status, page]).toEqual([400, expect.stringContaining("invalid_redirect_uri")]);
    }
    expect((await visit(undefined, logoutUrl(issuer))).location.pathname).toBe("/_foyer/signed-out");
  });
});
