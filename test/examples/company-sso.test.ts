import { describe, expect, test } from "vitest";
import { Agent, NAVIGATION } from "../support/agent.ts";
import { newPage } from "../support/chromium.ts";
import { submit } from "../support/forms.ts";
import { MINUTE } from "../support/foyer.ts";
import { callbackFor, signInOnPage, signInThrough } from "../support/idp.ts";
import { addVirtualAuthenticator, ceremony, softPasskey } from "../support/passkeys.ts";
import { needing } from "../support/programs.ts";
import { appFor, passTotp } from "../support/totp.ts";
import { inRepository, outcome, startExample, userOf } from "./example.ts";

const SURFACES = ["console", "helpdesk", "vault", "docs", "admin"];
const sso = await startExample("company-sso");
const LOGIN = sso.env.PUBLIC_URL;
const at = (name, path = "/") => `http://${name}.localhost:${sso.port}${path}`;
const printedLink = (email) => new RegExp(`${email} +(\\S+)`).exec(sso.process.stdout)[1];

async function foyer(line) {
  const { code, stderr, json } = await sso.foyer([...line.split(" "), "--json"]);
  if (code !== 0) throw new Error(`foyer ${line}: ${stderr}`);
  return json;
}

/** A browser that Access knows as `email`. */
function visitor(email) {
  const agent = new Agent(LOGIN);
  for (const name of SURFACES) agent.cookies(at(name)).set("access_as", email);
  return agent;
}

async function byGoogle(email) {
  const agent = visitor(email);
  await signInThrough(agent, email, undefined, "Google");
  return agent;
}

async function enrol(email) {
  const passkey = softPasskey(LOGIN);
  const token = new URL(printedLink(email)).searchParams.get("token");
  const { status, text } = await ceremony(visitor(email), "/invitation", passkey.create, { token });
  if (status !== 200) throw new Error(text);
  return passkey;
}

const [SUPERADMIN, OPS, DEVELOPER, AUDITOR] = ["superadmin", "ops", "developer", "auditor"].map(
  (name) => `${name}@example.com`,
);
const ONCALL = "oncall@example.com";
const CUSTOMER = "customer@example.org";
const passkeys = {};
for (const email of [SUPERADMIN, OPS, DEVELOPER, AUDITOR, CUSTOMER]) passkeys[email] = await enrol(email);
// This binds each operator's Google account, and with it their groups.
for (const email of [SUPERADMIN, OPS, DEVELOPER, AUDITOR]) await byGoogle(email);

async function byPasskey(email) {
  const agent = visitor(email);
  await ceremony(agent, "/passkey", passkeys[email].get);
  return agent;
}

const stepUp = (agent, email) => ceremony(agent, "/step-up", passkeys[email].get);

async function opens(agent, name, path = "/") {
  const page = await agent.navigate(at(name, path));
  return page.status === 200 && page.url === at(name, path);
}

async function openTo(agent) {
  const open = [];
  for (const name of SURFACES) if (await opens(agent, name)) open.push(name);
  return open;
}

test.each([
  [SUPERADMIN, SURFACES],
  [OPS, SURFACES],
  [DEVELOPER, ["console", "docs"]],
  [AUDITOR, ["docs"]],
])("one login by %s opens %j", async (email, surfaces) => {
  const agent = await byGoogle(email);
  await stepUp(agent, email);
  expect(await openTo(agent)).toEqual(surfaces);
  expect(await openTo(await byPasskey(email))).toEqual(surfaces.filter((name) => name !== "admin"));
});

test("groups come from the directory alone, and a change there reaches a passkey's session", async () => {
  const agent = await byPasskey(DEVELOPER);
  expect(await userOf(agent)).toMatchObject({ groups: ["developer@groups.example.com"], roles: ["developer"] });
  const undo = sso.edit(`[${DEVELOPER}]`, "[]", "groups.yaml");
  // A sign-in reads the directory at once. The refresh in the background is held by test/providers/passkey-groups.test.ts.
  await byGoogle(DEVELOPER);
  expect(await openTo(agent)).toEqual([]);
  undo();
  await byGoogle(DEVELOPER);
  expect(await openTo(agent)).toEqual(["console", "docs"]);
});

test("a good session is refused around Access, and beside someone else's assertion", async () => {
  const agent = await byGoogle(SUPERADMIN);
  await stepUp(agent, SUPERADMIN);
  expect(await openTo(agent)).toEqual(SURFACES);
  const around = agent.copy();
  around.routes = Object.fromEntries(SURFACES.map((name) => [at(name, ""), Number(sso.env.PORT)]));
  for (const name of SURFACES) {
    const unsigned = { "cf-access-authenticated-user-email": SUPERADMIN };
    expect(outcome(await around.get(at(name), unsigned)), name).toBe("403 edge_required");
    agent.cookies(at(name)).set("access_as", OPS);
    expect(outcome(await agent.get(at(name))), name).toBe("403 edge_mismatch");
  }
});

test("the console offers a passkey first, and Google until that is switched off", async () => {
  const offers = async () => (await visitor(OPS).navigate(at("console"))).text;
  expect(await offers()).toMatch(/with a passkey.*Continue with Google/s);
  const [google, passkey] = [await byGoogle(OPS), await byPasskey(OPS)];
  expect(await opens(google, "console")).toBe(true);
  const undo = sso.edit("signIn: [passkey, google]", "signIn: [passkey]");
  await expect.poll(offers).not.toContain("Continue with Google");
  expect([await opens(google, "console"), await opens(passkey, "console")]).toEqual([false, true]);
  undo();
  await expect.poll(offers).toContain("Continue with Google");
});

test("a member of ops whom no operator invited stays out", async () => {
  const agent = visitor("stranger@example.com");
  expect(outcome(await agent.get(await callbackFor(agent, "stranger@example.com", undefined, "Google")))).toBe(
    "403 not_allowed",
  );
});

test("Google binds to the invited account, which outlasts a change of email address until it is unbound", async () => {
  const { id } = await userOf(await byPasskey(AUDITOR));
  expect((await userOf(await byGoogle(AUDITOR))).id).toBe(id);
  const renamed = await byGoogle("renamed@example.com");
  expect((await userOf(renamed)).id).toBe(id);
  await stepUp(renamed, AUDITOR);
  expect(await opens(renamed, "docs")).toBe(true);
  await foyer(`users unbind ${id} --provider google`);
  await expect.poll(() => userOf(renamed)).toBeNull();
  const unbound = await byPasskey(AUDITOR);
  expect([(await userOf(unbound)).id, await openTo(unbound)]).toEqual([id, []]);
  await foyer(`users grant ${id} --roles auditor`);
  const events = (await foyer(`audit --user ${id}`)).map(({ event }) => event);
  expect(events).toEqual(
    expect.arrayContaining([
      "user.invite",
      "factor.enrol",
      "sign_in",
      "identity.bind",
      "identity.change",
      "identity.unbind",
      "user.change",
    ]),
  );
  expect((await foyer("check")).audit.retention).toBe("2y");
});

test("helpdesk, vault and docs always demand a second factor, and the tools find their account by email address", async () => {
  const agent = await byGoogle(SUPERADMIN);
  expect(await openTo(agent)).toEqual(["console", "admin"]);
  await stepUp(agent, SUPERADMIN);
  expect((await agent.navigate(at("docs"))).text).toContain("no login of its own");
  for (const name of ["helpdesk", "vault"]) {
    expect((await agent.navigate(at(name))).text).toContain(`the account of ${SUPERADMIN}`);
  }
});

test("signing out ends the tools' own sessions", async () => {
  const agent = await byPasskey(OPS);
  expect(await opens(agent, "vault")).toBe(true);
  const atUpstream = async () =>
    (await new Agent().get(`${sso.env.VAULT_UPSTREAM}/`, { cookie: agent.cookieHeader(at("vault")) })).status;
  expect(await atUpstream()).toBe(200);
  await agent.send("POST", "/_foyer/logout", {});
  await expect.poll(atUpstream).toBe(302);
});

test("the second admin UI takes Google alone", async () => {
  const agent = await byPasskey(OPS);
  const page = await agent.navigate(at("admin"));
  expect([/Continue with Google/.test(page.text), /with a passkey/.test(page.text)]).toEqual([true, false]);
  expect((await signInThrough(agent, OPS, at("admin"), "Google")).url).toBe(at("admin"));
});

test("a Google account without the company's hd stays out of each surface, though it was invited", async () => {
  for (const email of ["lookalike@example.com", "personal@example.com"]) {
    await foyer(`users invite ${email} --roles ops`);
    for (const name of SURFACES) {
      const agent = visitor(email);
      const callback = await callbackFor(agent, email, at(name), "Google");
      expect(outcome(await agent.get(callback)), name).toBe("403 domain_not_allowed");
    }
  }
});

test("a customer needs neither Access nor Google, and opens no operator surface", async () => {
  const { url, text } = await new Agent(LOGIN).navigate(at("shop"));
  expect([new URL(url).origin, /passkey/.test(text), /Google/.test(text)]).toEqual([LOGIN, true, false]);
  const customer = await byPasskey(CUSTOMER);
  expect(await opens(customer, "shop")).toBe(true);
  expect(await openTo(customer)).toEqual([]);
  // The second admin UI asks for Google instead.
  for (const name of SURFACES.filter((name) => name !== "admin")) {
    const page = await customer.navigate(at(name));
    expect([page.status, /<code>(\w+)/.exec(page.text)?.[1]], name).toEqual([403, "forbidden"]);
  }
  // The sign-in host has no gate, so the customer can ask it for a code for the helpdesk.
  const request = { client_id: "helpdesk", redirect_uri: at("helpdesk", "/callback"), response_type: "code" };
  const refusal = await customer.get(
    `/_foyer/oauth/authorize?${new URLSearchParams(request)}&scope=openid`,
    NAVIGATION,
  );
  expect([refusal.status, /<code>(\w+)/.exec(refusal.text)?.[1]]).toEqual([403, "forbidden"]);
  expect((await customer.navigate("/_foyer/admin")).status).toBe(403);
});

test("a service's token opens only what it was scoped to", async () => {
  const { token } = await foyer("tokens create nightly --roles reporting --apps console");
  const call = (url) =>
    new Agent().get(url, { authorization: `Bearer ${token}`, "cf-access-client-id": "nightly.access" });
  expect((await call(at("console", "/api/reports"))).json.readBy).toBe("nightly");
  for (const path of ["/", "/keys"]) expect(outcome(await call(at("console", path)))).toBe("403 forbidden");
  expect(outcome(await call(at("shop")))).toBe("403 token_not_for_app");
});

test("an invitation is mailed, and a dangerous action needs a fresh factor: TOTP or a passkey", async () => {
  await foyer(`users invite ${ONCALL}`);
  const [, link] = await sso.process.waitFor(/Mail to oncall@example\.com.*?(http:\S+token=\S+)\n/s);

  const [oncall, ops] = [await byGoogle(ONCALL), await byPasskey(OPS)];
  expect((await oncall.navigate(at("console", "/keys"))).text).toContain("invitation_required");
  const setup = await oncall.navigate(`/_foyer/account/totp${new URL(link).search}`);
  const app = appFor(setup.text, sso.now);
  await submit(oncall, setup, 'name="setup"', { code: app.code() });
  const rotate = async (agent) => outcome(await agent.post(at("console", "/keys")));
  for (const agent of [oncall, ops]) expect(await opens(agent, "console", "/keys")).toBe(true);

  sso.advance(6 * MINUTE);
  expect([await rotate(oncall), await rotate(ops)]).toEqual(["401 step_up_required", "401 step_up_required"]);
  await passTotp(oncall, await oncall.navigate(at("console", "/keys")), app);
  await stepUp(ops, OPS);
  await ops.navigate(at("console", "/keys"));
  expect([await rotate(oncall), await rotate(ops)]).toEqual(["200", "200"]);
});

describe("in a browser", needing("chromium"), () => {
  test("one sign-in and one second factor open console, helpdesk, vault and docs", async () => {
    const email = ONCALL;
    // The account exists only where the test of mailed invitations has run in the same process.
    await sso.foyer(["users", "reset-factors", email]);
    const { link } = await foyer(`users invite ${email}`);
    const phone = await byGoogle(email);
    const setup = await phone.navigate(`/_foyer/account/totp${new URL(link).search}`);
    const app = appFor(setup.text, sso.now);
    await submit(phone, setup, 'name="setup"', { code: app.code() });

    const page = await newPage();
    // Access has its own sign-in, which is not Foyer's to spare.
    await page.context().addCookies(SURFACES.map((name) => ({ name: "access_as", value: email, url: at(name) })));
    await page.goto(at("helpdesk"));
    await signInOnPage(page, email, "Google");
    await page.locator('input[name="code"]').first().fill(app.code());
    await page.keyboard.press("Enter");
    await page.getByText(`the account of ${email}`).waitFor();

    const shown = [];
    page.on("load", () => shown.push(page.url()));
    const sites = { console: email, helpdesk: `account of ${email}`, vault: `account of ${email}`, docs: "no login" };
    for (const [name, words] of Object.entries(sites)) {
      await page.goto(at(name));
      expect(await page.locator("main").innerText(), name).toContain(words);
    }
    expect(shown).toEqual(Object.keys(sites).map((name) => at(name)));
  });

  test("an invitation makes the first passkey, which leads through Access to a dangerous action", async () => {
    const { link } = await foyer(`users invite ${OPS}`);
    const page = await newPage();
    await addVirtualAuthenticator(page);
    await page.goto(link);
    await page.getByRole("button", { name: /passkey/ }).click();
    await page.getByRole("heading", { name: /Your (apps|recovery codes)/ }).waitFor();
    await page.goto(at("console", "/keys"));
    await page.getByRole("link", { name: OPS }).click();
    await page.getByRole("button", { name: "Rotate the keys" }).click();
    await expect.poll(() => page.content()).toContain("The keys were rotated.");
  });
});

test("no provider token is stored, and a person's data can be exported and erased", async () => {
  const developer = await byGoogle(DEVELOPER);
  expect(sso.stored()).toContain(DEVELOPER);
  expect(sso.stored()).not.toMatch(/eyJhbGciOi|access_token|refresh_token/);
  expect(await foyer(`users export ${DEVELOPER}`)).toMatchObject({
    identities: [{ provider: "google", email: DEVELOPER }],
  });
  await foyer(`users erase ${DEVELOPER}`);
  await expect.poll(() => userOf(developer)).toBeNull();
  expect(sso.stored().includes(DEVELOPER)).toBe(false);
});

test("after a breach one command ends every session and tells those concerned", async () => {
  const agents = [await byGoogle(SUPERADMIN), await byPasskey(CUSTOMER)];
  for (const agent of agents) expect(await userOf(agent)).not.toBeNull();
  const notice = inRepository("examples/company-sso/notice.txt");
  expect((await sso.foyer(["incident", "--notify", notice, "--end"])).code).toBe(0);
  for (const agent of agents) await expect.poll(() => userOf(agent)).toBeNull();
  for (const email of [SUPERADMIN, OPS, CUSTOMER]) {
    await expect.poll(() => sso.process.stdout).toContain(`Mail to ${email}: You have been signed out`);
  }
});
