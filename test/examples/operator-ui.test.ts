import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { Agent, linkOn } from "../support/agent.ts";
import { DAY } from "../support/foyer.ts";
import { signInThrough } from "../support/idp.ts";
import { inRepository, outcome, startExample, userOf } from "./example.ts";

const OPERATOR = "operator@example.com";
const GUEST = "guest@mail.example.org";
const ui = await startExample("operator-ui");
const jobs = async (agent) => outcome(await agent.get("/api/jobs"));

test.each([OPERATOR, "Operator@Example.ORG", "Guest@Mail.Example.org"])("%s may enter", async (email) => {
  expect(await jobs(await ui.signIn(email))).toBe("200");
});

test("the list is checked again on each request, and a 403 page leads to the docs and to sign out", async () => {
  const guest = await ui.signIn(GUEST);
  ui.edit(GUEST, "other@mail.example.org");
  await expect.poll(() => jobs(guest)).toMatch(/^403/);
  const page = await guest.navigate("/jobs");
  expect([page.status, linkOn(page, "Documentation"), linkOn(page, "Sign out")]).toEqual([
    403,
    `${ui.url}/docs/`,
    `${ui.url}/_foyer/logout`,
  ]);
});

test("an account that was never allowed gets a 403 page with the same links", async () => {
  const page = await signInThrough(ui.agent(), "stranger@mail.example.org", "/jobs");
  expect([page.status, linkOn(page, "Documentation"), linkOn(page, "Sign out")]).toEqual([
    403,
    `${ui.url}/docs/`,
    `${ui.url}/_foyer/logout`,
  ]);
});

test("docs, static files and health are public, and the docs' header knows who is there", async () => {
  const visitor = ui.agent();
  for (const path of ["/docs/", "/static/version.txt", "/healthz"])
    expect(outcome(await visitor.get(path))).toBe("200");
  const docs = await signInThrough(visitor, OPERATOR, linkOn(await visitor.navigate("/docs/start"), "Sign in"));
  expect(docs.url).toBe(`${ui.url}/docs/start`);
  expect(docs.text).toMatch(/operator@example\.com.*Sign out/);
});

test("a visitor reaches a landing page and comes back, while an API call gets 401", async () => {
  const visitor = ui.agent();
  const landing = await visitor.navigate("/jobs?state=running");
  for (const words of ["Operations", "Google", "example.com or example.org"]) expect(landing.text).toContain(words);
  expect(landing.text).not.toContain(GUEST);
  expect(linkOn(landing, "Documentation")).toBe(`${ui.url}/docs/`);
  expect(await jobs(visitor)).toBe("401 unauthenticated");
  expect(await signInThrough(visitor, OPERATOR, landing.url)).toMatchObject({
    status: 200,
    url: `${ui.url}/jobs?state=running`,
  });
});

test("a cookie lasts 30 days, and is reissued once past half of them", async () => {
  const operator = await ui.signIn(OPERATOR);
  const first = operator.copy();
  const renewal = async () => (await operator.get("/api/jobs")).headers["set-cookie"]?.[0];
  ui.advance(14 * DAY);
  expect(await renewal()).toBeUndefined();
  ui.advance(2 * DAY);
  expect(await renewal()).toContain(`Max-Age=${(30 * DAY) / 1000}`);
  expect(await renewal()).toBeUndefined();
  ui.advance(15 * DAY);
  expect([await jobs(operator), await jobs(first)]).toEqual(["200", "401 unauthenticated"]);
});

test("each person makes and sees their own tokens, and the router checks them", async () => {
  const [owner, other] = [await ui.signIn(OPERATOR), await ui.signIn("operator@example.org")];
  const make = async (app) => (await owner.send("POST", "/_foyer/api/tokens", { name: app, apps: [app] })).json;
  const route = (token) => new Agent(ui.env.ROUTER_URL).get("/", token && { authorization: `Bearer ${token}` });
  const { id, token } = await make("router");
  expect((await owner.get("/_foyer/api/tokens")).json.tokens).toMatchObject([{ id }]);
  expect((await other.get("/_foyer/api/tokens")).json.tokens).toEqual([]);
  expect((await other.send("DELETE", `/_foyer/api/tokens/${id}`)).status).toBe(404);
  expect((await route(token)).json).toEqual({ routedFor: OPERATOR });
  expect(outcome(await route((await make("ui")).token))).toBe("403 token_not_for_app");
  await owner.send("DELETE", `/_foyer/api/tokens/${id}`);
  expect([outcome(await route(token)), (await route(undefined)).status]).toEqual(["401 invalid_token", 401]);
});

test("the fixed identity is refused in Kubernetes without the override", async () => {
  const pod = { DEV_SIGN_IN: "true", KUBERNETES_SERVICE_HOST: "kubernetes" };
  expect(await ui.foyer(["serve"], pod)).toMatchObject({ code: 1, stderr: expect.stringContaining("Kubernetes") });
  ui.edit("type: dev", "type: dev\n    allowKubernetes: true");
  expect((await ui.foyer(["check"], pod)).code).toBe(0);
});

test("the chart's values guard what foyer.yaml does, and need no Google client yet", async () => {
  const read = (name) => parse(readFileSync(inRepository(`examples/operator-ui/${name}`), "utf8"));
  const guards = ({ allow, session, brand, apps }) => [
    allow,
    session,
    brand,
    apps.map(({ name, rules }) => [name, rules]),
  ];
  const { config } = read("values.yaml");
  expect(guards(config)).toEqual(guards(read("foyer.yaml")));
  const file = join(ui.folder, "chart.json");
  writeFileSync(file, JSON.stringify({ ...config, secret: { env: "FOYER_SECRET" } }));
  const { json } = await ui.foyer(["check", "--json", "--config", file], {
    GOOGLE_CLIENT_ID: undefined,
    GOOGLE_CLIENT_SECRET: undefined,
  });
  expect(json.providers).toMatchObject([{ type: "google", enabled: false }]);
});

test("with Google switched off nothing opens; a session outlasts that, but not a new secret", async () => {
  const operator = await ui.signIn(OPERATOR);
  await ui.restart("closed");
  expect(ui.env.GOOGLE_CLIENT_ID).toBeUndefined();
  expect(outcome(await ui.agent().get("/docs/"))).toBe("200");
  expect([await jobs(ui.agent()), await jobs(operator.copy())]).toEqual(["401 unauthenticated", "401 unauthenticated"]);
  expect((await ui.agent().navigate("/jobs")).text).not.toContain("Continue");
  await ui.restart();
  expect(await jobs(operator)).toBe("200");
  rmSync(join(ui.folder, "data/secret"));
  await ui.restart();
  expect(await jobs(operator)).toBe("401 unauthenticated");
}, 180_000);

test("local work signs in as one fixed identity", async () => {
  await ui.restart("dev");
  const agent = ui.agent();
  expect((await agent.click(await agent.navigate("/jobs"), "Continue as")).url).toBe(`${ui.url}/jobs`);
  expect((await userOf(agent)).email).toBe("developer@example.com");
});
