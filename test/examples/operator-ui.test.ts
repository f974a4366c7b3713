import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { Agent, linkOn, NAVIGATION } from "../support/agent.ts";
import { runCommand, serve } from "../support/command.ts";
import { submit } from "../support/forms.ts";
import { DAY, HOUR } from "../support/foyer.ts";
import { callbackFor, signInThrough } from "../support/idp.ts";
import { freePort } from "../support/ports.ts";
import { inRepository, outcome, startExample, userOf } from "./example.ts";

const OPERATOR = "operator@example.com";
const GUEST = "guest@mail.example.org";
const ui = await startExample("operator-ui");
const read = (name) => parse(readFileSync(inRepository(`examples/operator-ui/${name}`), "utf8"));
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
  for (const path of ["/docs/", "/static/version.txt", "/favicon.ico", "/healthz", "/readyz"]) {
    expect(outcome(await visitor.get(path)), path).toBe("200");
  }
  const docs = await signInThrough(visitor, OPERATOR, linkOn(await visitor.navigate("/docs/start"), "Sign in"));
  expect(docs.url).toBe(`${ui.url}/docs/start`);
  expect(docs.text).toMatch(/operator@example\.com.*Sign out/);
  expect(docs.text).not.toContain("Sign in");
  const afterwards = await submit(visitor, await visitor.click(docs, "Sign out"), "Sign out");
  expect([afterwards.url, afterwards.text.includes(OPERATOR)]).toEqual([docs.url, false]);
  expect(afterwards.text).toContain("Sign in");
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
  const operator = ui.agent();
  const { headers } = await operator.get(await callbackFor(operator, OPERATOR), NAVIGATION);
  const life = `Max-Age=${(30 * DAY) / 1000}`;
  expect(headers["set-cookie"].find((line) => line.startsWith("foyer_session="))).toContain(life);
  const first = operator.copy();
  const renewal = async () => (await operator.get("/api/jobs")).headers["set-cookie"]?.[0];
  ui.advance(15 * DAY - HOUR);
  expect(await renewal()).toBeUndefined();
  ui.advance(2 * HOUR);
  expect(await renewal()).toContain(life);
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

test("the chart's values guard what foyer.yaml does", () => {
  const guards = ({ allow, session, brand, apps }) => [
    allow,
    session,
    brand,
    apps.map(({ name, rules }) => [name, rules]),
  ];
  expect(guards(read("values.yaml").config)).toEqual(guards(read("foyer.yaml")));
});

// That Helm renders these values into this configuration, with the secrets in a Secret, is held by scripts/check-chart.js.
test("the chart's values ship with Google off, and are open at no step of switching it on", async () => {
  const { config } = read("values.yaml");
  const [file, port] = [join(ui.folder, "chart.json"), await freePort()];
  const { FOYER_SECRET, CLOCK_OFFSET_FILE, NODE_OPTIONS, GOOGLE_CLIENT_ID, GOOGLE_CLIENT_SECRET } = ui.env;
  const env = { FOYER_SECRET, CLOCK_OFFSET_FILE, NODE_OPTIONS, KUBERNETES_SERVICE_HOST: "kubernetes" };
  const release = (google) => {
    Object.assign(config.providers[0], google);
    config.apps[0].upstream = ui.env.UI_UPSTREAM;
    const pod = { listen: port, store: "sqlite:chart.db", secret: { env: "FOYER_SECRET" } };
    writeFileSync(file, JSON.stringify({ ...config, ...pod }));
  };
  const visitor = new Agent(config.publicUrl, { [config.publicUrl]: port });
  const answers = async () => [outcome(await visitor.get("/docs/")), await jobs(visitor)];

  release({ issuer: ui.env.GOOGLE_ISSUER });
  const shipped = await serve(file, { env });
  expect(await answers()).toEqual(["200", "401 unauthenticated"]);
  expect(outcome(await visitor.get("/_foyer/start/google"))).toBe("404 not_found");
  await shipped.stop();

  release({ enabled: true });
  const early = await runCommand(["serve", "--config", file], { env });
  expect([early.code, early.stderr]).toEqual([1, expect.stringContaining("GOOGLE_CLIENT_ID")]);

  await serve(file, { env: { ...env, GOOGLE_CLIENT_ID, GOOGLE_CLIENT_SECRET } });
  expect(await answers()).toEqual(["200", "401 unauthenticated"]);
  await signInThrough(visitor, OPERATOR);
  expect(await answers()).toEqual(["200", "200"]);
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
