import { describe, expect, test } from "vitest";
import { foyerOf } from "../../src/adapters/foyer.ts";
import { mintToken } from "../../src/tokens/format.ts";
import { runCommand } from "../support/command.ts";
import { DAY, startFoyer } from "../support/foyer.ts";
import { ADA, bearer, KEY, makeToken, outcome, ROLES, threeApps, using, VAULT, WIKI } from "./support.ts";

const NEXT_KEY = `${KEY}-next`;

describe("keys alone", () => {
  const start = () =>
    startFoyer({
      providers: undefined,
      allow: undefined,
      store: "none",
      roles: ROLES,
      apiKeys: [{ name: "ci", key: [KEY, NEXT_KEY], roles: ["editor"] }],
      rules: [
        { path: "/viewer/**", access: "same-origin" },
        { path: "/edit", permissions: ["topic:create"] },
        { path: "/admin", permissions: ["foyer:admin"] },
      ],
    });

  test("each of a service's keys admits it with its roles, until that key is dropped", async () => {
    const foyer = await start();
    for (const headers of [bearer(KEY), { "x-api-key": NEXT_KEY }]) {
      const answer = await foyer.agent().get("/edit", headers);
      expect(answer.json.headers["remote-user"]).toBe("ci");
      expect(answer.text).not.toContain(KEY);
    }
    expect(await using(foyer, KEY, "/admin")).toBe("403 forbidden");
    foyer.reconfigure({ apiKeys: [{ name: "ci", key: NEXT_KEY }] });
    expect([await using(foyer, KEY), await using(foyer, NEXT_KEY)]).toEqual(["401 unauthenticated", "200"]);
  });

  test("nearly the key is not the key", async () => {
    const foyer = await start();
    for (const key of ["", KEY.slice(0, -1), `${KEY}x`, KEY.toUpperCase(), `${KEY}, ${KEY}`, mintToken()]) {
      expect((await foyer.agent().get("/", { "x-api-key": key })).status).toBe(401);
    }
    expect((await foyer.agent().get(`/?api_key=${KEY}`)).status).toBe(401);
  });

  test("there is no cookie, no redirect and no route to sign in at", async () => {
    const foyer = await start();
    const agent = foyer.agent();
    expect(await agent.navigate("/")).toMatchObject({ status: 401, url: `${foyer.url}/` });
    expect((await agent.get("/")).json.login_url).toBeUndefined();
    for (const path of ["login", "account", "api/tokens", "oauth/device", ".well-known/oauth-authorization-server"]) {
      expect((await agent.get(`/_foyer/${path}`, bearer(KEY))).status).toBe(404);
    }
    expect((await agent.get("/_foyer/me", bearer(KEY))).json.user.id).toBe("service:ci");
    expect(agent.cookieHeader()).toBe("");
  });

  test("same-origin admits the app's own pages on that route, and anyone else only with a key", async () => {
    const foyer = await start();
    const from = async (site, path = "/viewer/1", more = {}) =>
      (await foyer.agent().get(path, { ...(site && { "sec-fetch-site": site }), ...more })).status;
    expect([await from("same-origin"), await from("cross-site", "/viewer/1", bearer(KEY))]).toEqual([200, 200]);
    for (const site of ["same-site", "cross-site", "none", undefined]) expect(await from(site)).toBe(401);
    for (const path of ["/edit", "/viewer/../edit"]) expect(await from("same-origin", path)).toBe(401);
    expect(await from("same-origin", "/viewer/1", bearer(mintToken()))).toBe(401);
    expect(JSON.stringify(foyer.logs)).toContain("any script can send that header");
    expect(() => foyer.reconfigure({ providers: [foyer.idp], allow: { emails: [ADA] } })).toThrow(/same-origin/);
  });
});

test("a key works beside sessions, at the apps that it is limited to", async () => {
  const apiKeys = [{ name: "ci", key: KEY, apps: ["wiki"] }];
  const foyer = await startFoyer((place) => ({ ...threeApps()(place), apiKeys }));
  expect([await using(foyer, KEY, WIKI), await using(foyer, KEY, VAULT)]).toEqual(["200", "403 token_not_for_app"]);
});

describe("foyer tokens", () => {
  const tokens = (foyer, ...args) => runCommand(["tokens", ...args, "--config", foyer.file]);

  test("makes, lists and revokes beside a running gateway", async () => {
    const foyer = await startFoyer(threeApps({ rules: [{ path: "/**", permissions: ["topic:create", "deploy"] }] }));
    const own = await makeToken(await foyer.signIn(ADA));
    const made = await tokens(foyer, "create", "ci", "--roles", "editor", "--permissions", "deploy", "--apps", "vault");
    const token = made.stdout.trim();
    expect([await using(foyer, token, VAULT), await using(foyer, token)]).toEqual(["200", "403 token_not_for_app"]);

    const [listed, table] = await Promise.all([tokens(foyer, "list", "--json"), tokens(foyer, "list")]);
    expect(listed.json).toMatchObject([
      { name: "ci", kind: "service", roles: ["editor"], apps: ["vault"] },
      { id: own.id, kind: "person", email: ADA },
    ]);
    expect(Math.round((Date.parse(listed.json[0].expiresAt) - Date.now()) / DAY)).toBe(365);
    expect(table.stdout).toMatch(/ci +\(service\) +editor,deploy +vault/);

    await Promise.all([tokens(foyer, "revoke", listed.json[0].id), tokens(foyer, "revoke", own.token)]);
    await expect.poll(() => using(foyer, token, VAULT)).toBe("401 invalid_token");
    await expect.poll(() => using(foyer, own.token)).toBe("401 invalid_token");
  });

  test.each([
    [["create", "ci", "--roles", "edtor"], 1, /no role "edtor". It has: editor/],
    [["create", "ci", "--apps", "wiki"], 1, /no app "wiki"/],
    [["create", "ci", "--apps", ""], 2, /Name at least one/],
    [["create", "ci", "--expires-in", "30"], 2, /30d/],
    [["create", ADA], 2, /letters, digits/],
    [["revoke", "0123"], 1, /no such token/],
  ])("%j is refused with its cause", async (args, code, cause) => {
    const answer = await tokens(await startFoyer({ roles: ROLES }), ...args);
    expect(answer).toMatchObject({ code, stdout: "", stderr: expect.stringMatching(cause) });
  });
});

describe("a separate service", () => {
  test("checks a token at the endpoint, under any host name", async () => {
    const foyer = await startFoyer(threeApps());
    const ada = await foyer.signIn(ADA);
    const { id, token } = await makeToken(ada, { apps: ["wiki"], permissions: ["topic:create"] });
    const check = (query) => foyer.agent().get(`/_foyer/api/token${query}`, { ...bearer(token), host: "foyer:4180" });
    const user = { kind: "person", email: ADA, roles: [], permissions: ["topic:create"] };
    expect((await check("?app=wiki")).json).toMatchObject({ user });
    const refusals = await Promise.all(["?app=vault", "", "?app=wikki"].map(check));
    expect(refusals.map(outcome)).toEqual(["403 token_not_for_app", "403 token_not_for_app", "400 invalid_request"]);
    expect(outcome(await ada.get("/_foyer/api/token"))).toBe("401 invalid_token");
    await ada.send("DELETE", `/_foyer/api/tokens/${id}`);
    expect(outcome(await check("?app=wiki"))).toBe("401 invalid_token");
  });

  test("checks a token through the library, which rejects where it cannot say", async () => {
    const foyer = await startFoyer((place) => ({ ...threeApps()(place), apiKeys: [{ name: "ci", key: KEY }] }));
    const library = foyerOf(foyer.engine);
    const { token } = await makeToken(await foyer.signIn(ADA), { apps: ["wiki"] });
    expect(await library.checkToken(token, { app: "wiki" })).toMatchObject({ email: ADA, via: "token" });
    expect(await library.checkToken(KEY)).toMatchObject({ id: "service:ci" });
    for (const other of [token, mintToken(), "", undefined]) expect(await library.checkToken(other)).toBeUndefined();
    await expect(library.checkToken(token, { app: "wikki" })).rejects.toMatchObject({ code: "invalid_request" });
    await foyer.core.store.db.schema.alterTable("tokens").renameTo("gone").execute();
    await expect(library.checkToken(mintToken())).rejects.toMatchObject({ code: "store_unavailable" });
  });
});
