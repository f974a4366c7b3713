import { readdirSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { Entra, FOREIGN } from "../providers/doubles/entra.ts";
import { startDouble } from "../providers/doubles/stand.ts";
import { Agent } from "../support/agent.ts";
import { newPage } from "../support/chromium.ts";
import { startProcess } from "../support/command.ts";
import { MINUTE } from "../support/foyer.ts";
import { callbackFor, signInOnPage } from "../support/idp.ts";
import { freePort } from "../support/ports.ts";
import { needing } from "../support/programs.ts";
import { startRedis } from "../support/redis.ts";
import { inRepository, outcome, startExample, userOf } from "./example.ts";

const REVIEWER = "reviewer@example.org";
const PASSWORD = { username: "reviewer", password: "only-for-this-example" };
const STREAM = "/api/jobs/7/stream";
const apis = {};
let redis;
let entraDouble;

const keyOf = (api) => ({ "x-api-key": api.env.API_KEY });
const askTicket = (api, path = STREAM) =>
  api.agent().post("/_foyer/api/tickets", { json: { path }, headers: keyOf(api) });

async function watchJob(page) {
  await page.getByRole("button", { name: "Submit a document" }).click();
  await page.getByText("flagged").waitFor();
  return page.getByRole("listitem").allTextContents();
}

describe("document-api", needing("redis-server"), () => {
  beforeAll(async () => {
    redis = await startRedis();
    entraDouble = await startDouble(Entra);
    const { issuer, clientId, clientSecret } = entraDouble;
    const entra = {
      ENTRA_SIGN_IN: "true",
      ENTRA_ISSUER: issuer,
      ENTRA_CLIENT_ID: clientId,
      ENTRA_CLIENT_SECRET: clientSecret,
    };
    const variables = { oidc: { ...entra, REDIS_URL: redis.url }, passwords: { REDIS_URL: redis.url }, keys: {} };
    await Promise.all(
      Object.entries(variables).map(async ([mode, env]) => {
        apis[mode] = await startExample("document-api", { mode, env });
      }),
    );
  }, 180_000);

  test.each(["oidc", "passwords", "keys"])("%s: only /api is guarded, and a key opens it", async (mode) => {
    const [api, agent] = [apis[mode], apis[mode].agent()];
    for (const path of ["/", "/viewer.js", "/docs", "/health", "/metrics"])
      expect(outcome(await agent.get(path)), path).toBe("200");
    expect(outcome(await agent.get("/api/jobs"))).toBe("401 unauthenticated");
    expect((await agent.get("/api/jobs", keyOf(api))).json.caller).toBe("client");
    expect(readdirSync(join(api.folder, "data")).filter((file) => file.includes(".db"))).toEqual([]);
  });

  test("several providers work at once, each for its own people", async () => {
    const { methods } = (await apis.oidc.agent().get("/_foyer/methods")).json;
    expect(methods.map(({ id }) => id)).toEqual(["entra", "partner"]);
    const enter = async (email, label) => (await userOf(await apis.oidc.signIn(email, label)))?.email;
    expect(await enter("staff@example.com", "Microsoft")).toBe("staff@example.com");
    expect(await enter(REVIEWER, "partner")).toBe(REVIEWER);
    expect(await enter("staff@example.com", "partner")).toBeUndefined();
  });

  test("Entra admits the tenant's own people, where it vouches for their email address", async () => {
    const enter = async (tokenClaims) => {
      entraDouble.tokenClaims = tokenClaims;
      const agent = apis.oidc.agent();
      const answer = await agent.get(await callbackFor(agent, "staff@example.com", undefined, "Microsoft"));
      return [outcome(answer), outcome(await agent.get("/api/jobs"))];
    };
    const foreign = { tid: FOREIGN, iss: entraDouble.issuerOf(FOREIGN) };
    expect(await enter(foreign)).toEqual(["403 tenant_not_allowed", "401 unauthenticated"]);
    expect(await enter({ xms_edov: undefined })).toEqual(["403 email_not_verified", "401 unauthenticated"]);
    expect(await enter({})).toEqual(["302", "200"]);
  });

  test("an unsafe request needs X-CSRF-Token with a cookie, and not with a key", async () => {
    const reviewer = await apis.oidc.signIn(REVIEWER, "partner");
    expect(outcome(await reviewer.post("/api/jobs"))).toBe("403 csrf_failed");
    expect(outcome(await reviewer.send("POST", "/api/jobs"))).toBe("201");
    expect(outcome(await apis.oidc.agent().post("/api/jobs", { headers: keyOf(apis.oidc) }))).toBe("201");
  });

  // That the two take the same work is held by test/factors/passwords.test.ts.
  test("a listed user signs in by password, and an unknown name is answered as a wrong password is", async () => {
    const agent = apis.passwords.agent();
    const attempt = (fields) => agent.post("/_foyer/password", { json: { ...PASSWORD, ...fields } });
    const [wrong, unknown] = [await attempt({ password: "wrong" }), await attempt({ username: "nobody" })];
    expect(outcome(wrong)).toBe("401 invalid_credentials");
    expect(unknown.json).toEqual({ ...wrong.json, request_id: expect.any(String) });
    expect(apis.passwords.env.REVIEWER_HASH).toMatch(/^\$argon2id\$/);
    await attempt({});
    expect((await agent.get("/api/jobs")).json.caller).toBe("reviewer");
  });

  test("with no sign-in method there is no sign-in route and no cookie", async () => {
    const agent = apis.keys.agent();
    for (const route of ["login", "start/partner", "callback/partner", "logout"]) {
      expect((await agent.navigate(`/_foyer/${route}`)).status, route).toBe(404);
    }
    expect((await agent.post("/_foyer/password", { json: PASSWORD })).status).toBe(404);
    expect((await agent.navigate("/api/jobs")).status).toBe(401);
    await agent.get("/api/jobs", keyOf(apis.keys));
    expect(agent.cookieHeader()).toBe("");
  });

  test("same-origin goes by a header, says so at start, and is refused beside a sign-in", async () => {
    const from = async (site) => outcome(await apis.keys.agent().get("/api/jobs", { "sec-fetch-site": site }));
    expect([await from("same-origin"), await from("cross-site")]).toEqual(["200", "401 unauthenticated"]);
    expect(apis.keys.process.stderr).toContain("keeps out other sites' pages and nothing more");
    apis.passwords.edit("{ path: /api/** }", "{ path: /api/**, access: same-origin }");
    expect(await apis.passwords.foyer(["check"])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("same-origin"),
    });
  });

  test("a key buys a ticket for one job's stream, for 5 minutes and one use", async () => {
    const { json } = await askTicket(apis.keys);
    const open = (path) => apis.keys.agent().get(`${path}?ticket=${json.ticket}`);
    expect(Date.parse(json.expiresAt) - Date.now()).toBeLessThanOrEqual(5 * MINUTE);
    expect(Date.parse(json.expiresAt) - Date.now()).toBeGreaterThan(4 * MINUTE);
    expect(outcome(await open("/api/jobs/8/stream"))).toMatch(/invalid_ticket/);
    expect((await open(STREAM)).text).toContain("data: flagged");
    expect(outcome(await open(STREAM))).toMatch(/invalid_ticket/);
    const { ticket } = (await askTicket(apis.keys)).json;
    apis.keys.advance(5 * MINUTE);
    expect(outcome(await apis.keys.agent().get(`${STREAM}?ticket=${ticket}`))).toMatch(/invalid_ticket/);
  });

  test.each(["oidc", "passwords", "keys"])("%s: an approval needs a key and that job's ticket", async (mode) => {
    const [api, key] = [apis[mode], keyOf(apis[mode])];
    const { id } = (await api.agent().post("/api/jobs", { headers: key })).json;
    const ticket = { "foyer-ticket": (await api.process.waitFor(new RegExp(`${id} .*(fyt_\\S+)\\n`)))[1] };
    const approve = async (headers, job = id) => outcome(await api.agent().post(`/api/approvals/${job}`, { headers }));
    expect(await approve(key)).toMatch(/ticket_required/);
    expect(await approve({ ...ticket, "sec-fetch-site": "same-origin" })).toBe("401 unauthenticated");
    expect(await approve({ ...key, ...ticket }, "another")).toMatch(/invalid_ticket/);
    if (mode === "oidc") {
      const reviewer = await api.signIn(REVIEWER, "partner");
      const session = {
        cookie: reviewer.cookieHeader(),
        "x-csrf-token": (await reviewer.get("/_foyer/me")).json.csrfToken,
      };
      expect(await approve({ ...session, ...ticket })).toBe("403 credential_not_accepted");
    }
    expect((await askTicket(api, `/api/approvals/${id}`)).status).toBe(403);
    expect(await approve({ ...key, ...ticket })).toBe("200");
  });

  describe("the viewer", needing("chromium"), () => {
    test("follows a job with no key where there is no sign-in", async () => {
      const page = await newPage();
      await page.goto(apis.keys.url);
      expect(await watchJob(page)).toEqual(["received", "converted", "flagged"]);
    });

    test("signs in first where there is one", async () => {
      const page = await newPage();
      await page.goto(apis.oidc.url);
      await page.getByRole("button", { name: "Submit a document" }).click();
      await signInOnPage(page, REVIEWER, "partner");
      await page.getByRole("link", { name: "Sign out" }).waitFor();
      expect(await watchJob(page)).toEqual(["received", "converted", "flagged"]);
    });
  });

  test("replicas share sessions, tickets and limits, and sessions go on without Redis", async () => {
    const api = apis.passwords;
    const PORT = await freePort();
    startProcess(process.execPath, [inRepository("examples/document-api/app.js")], { env: { ...api.env, PORT } });
    const [first, second] = [api.agent(), new Agent(api.url, { [api.url]: PORT })];
    second.jar = first.jar;
    await expect.poll(async () => (await second.get("/health")).status, { timeout: 45_000 }).toBe(200);

    const stream = `${STREAM}?ticket=${(await askTicket(api)).json.ticket}`;
    expect([outcome(await second.get(stream)), outcome(await first.get(stream))]).toEqual([
      "200",
      expect.stringMatching(/invalid_ticket/),
    ]);
    const guess = async (agent) =>
      outcome(await agent.post("/_foyer/password", { json: { username: "guesser", password: "x" } }));
    for (let count = 0; count < 10; count++) await guess(first);
    expect(await guess(second)).toBe("429 rate_limited");

    await first.post("/_foyer/password", { json: PASSWORD });
    await redis.stop();
    expect((await second.get("/api/jobs")).json.caller).toBe("reviewer");
    expect((await userOf(await apis.oidc.signIn(REVIEWER, "partner"))).email).toBe(REVIEWER);
    expect((await askTicket(api)).status).toBe(503);
  });
});
