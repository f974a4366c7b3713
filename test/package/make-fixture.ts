// Uses this version through its routes and commands, and writes down what it stored and issued as a fixture.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sql } from "kysely";
import { expect } from "vitest";
import { stringify } from "yaml";
import { tokenFor } from "../../src/tokens/terminal/login.ts";
import { connect } from "../mcp/oauth-support.ts";
import { CALLBACK, CLIENT_SECRET, clientOf } from "../oauth/support.ts";
import { linkOn } from "../support/agent.ts";
import { runCommand } from "../support/command.ts";
import { submit } from "../support/forms.ts";
import { startFoyer } from "../support/foyer.ts";
import { signInThrough, startIdp } from "../support/idp.ts";
import { ceremony, softPasskey } from "../support/passkeys.ts";
import { enrolTotp } from "../support/totp.ts";
import { submit as confirm, makeToken } from "../tokens/support.ts";
import { migrationStatements } from "./migration-statements.ts";

const PUBLIC_URL = "https://wiki.example.com";
const HEADING =
  "# What this store, its cookies and its tokens were made under. Nothing in this folder is ever changed.\n";
/** Those whom the tests sign in again, under the subjects that `foyer.signIn` gives them. */
const ACCOUNTS = ["ada@example.com", "carol@example.com", "kim@example.org", "sam@example.org"].map((email) => ({
  email,
  subject: `sub-${email}`,
  groups: email.endsWith(".com") ? ["writers"] : [],
}));
export const COOKIE = "__Host-foyer_session";
export const NO_STORE = { store: "none", session: { mode: "cookie" }, allow: { groups: ["writers"] } };

/** A fixture's `settings.yaml` names no upstream, so the test's own app is put behind `publicUrl`. */
export function withUpstream({ apps = [{ name: "app" }], ...settings }) {
  return ({ upstream }) => ({ ...settings, apps: apps.map((app) => (app.url ? app : { ...app, upstream })) });
}

function settingsFor({ provider }) {
  return {
    publicUrl: PUBLIC_URL,
    secret: "the-made-up-secret-of-a-fixture-0123456789",
    store: "sqlite:foyer.db",
    providers: [{ ...provider, id: "idp", type: "oidc" }],
    allow: { domains: ["example.com"], invited: true },
    accessRequests: true,
    roles: { editor: { groups: ["writers"], permissions: ["topic:create"] } },
    apps: [
      { name: "app", mcp: { path: "/mcp" } },
      {
        name: "grafana",
        url: new URL(CALLBACK).origin,
        oidc: { clientSecret: CLIENT_SECRET, redirectUris: [CALLBACK] },
      },
    ],
  };
}

async function signedIn(foyer, email) {
  const agent = foyer.agent();
  await signInThrough(agent, email);
  return agent;
}

async function command(foyer, line) {
  const { code, json, stderr } = await runCommand([...line.split(" "), "--json"], { cwd: foyer.folder });
  expect(code, stderr).toBe(0);
  return json;
}

/** Does what `foyer login` does, with the public URL led to the test's port. */
async function logIn(foyer, browser, folder) {
  const routed = async (url, { method, headers, body } = {}) => {
    const options = { method, headers: Object.fromEntries(new Headers(headers)), body: body?.toString() };
    const answer = await foyer.agent().request(String(url), options);
    return new Response(answer.text, { status: answer.status, headers: answer.headers });
  };
  const open = async (page) => void (await fetch((await confirm(browser, await browser.navigate(page))).location));
  const machine = { env: { XDG_CONFIG_HOME: folder }, clock: Date.now, fetch: routed };
  return (await tokenFor(PUBLIC_URL, { browser: open, say() {} }, machine)).token;
}

/** Ada has every kind of factor, token and grant. */
async function adasCredentials(foyer, folder) {
  const ada = await signedIn(foyer, "ada@example.com");
  const totp = await enrolTotp(ada);
  const passkey = softPasskey(PUBLIC_URL);
  expect((await ceremony(ada, "/account/passkeys", passkey.create, { name: "Laptop" })).status).toBe(200);
  const [personal, revoked] = [await makeToken(ada), await makeToken(ada)];
  await command(foyer, `tokens revoke ${revoked.id}`);
  const openId = await clientOf(PUBLIC_URL, foyer.agent()).tokensFor(ada, { scope: "openid email offline_access" });
  const { request, tokens } = await connect(foyer, ada);
  const { user, csrfToken } = (await ada.get("/_foyer/me")).json;
  return {
    user,
    csrfToken,
    token: await logIn(foyer, ada, folder),
    personalToken: personal.token,
    revokedToken: revoked.token,
    cookie: ada.cookies().get(COOKIE),
    totpKey: totp.key,
    recoveryCode: totp.recoveryCodes[0],
    passkey: passkey.save(),
    openId,
    agent: { clientId: request.client_id, ...tokens },
  };
}

/** Eve is blocked, Sam is a guest for two days, Kim is approved, Lee's request waits, and one invitation is open. */
async function otherPeople(foyer) {
  await signedIn(foyer, "eve@example.com");
  await command(foyer, "users disable eve@example.com");
  await command(foyer, "users invite sam@example.org --until 2d");
  await command(foyer, "users grant sam@example.org --roles editor --until 1d");
  const sam = await signedIn(foyer, "sam@example.org");
  for (const email of ["kim@example.org", "lee@example.org"]) {
    const agent = foyer.agent();
    const form = await agent.navigate(linkOn(await signInThrough(agent, email), "Ask for access"));
    await submit(agent, form, "Send request", { reason: "For the audit" });
  }
  await command(foyer, "requests approve kim@example.org --until 7d");
  return {
    guestCookie: sam.cookies().get(COOKIE),
    guestToken: (await makeToken(sam)).token,
    invitation: (await command(foyer, "users invite guest@example.org")).link,
    serviceToken: (await command(foyer, "tokens create router")).token,
  };
}

export async function makeFixture(folder) {
  mkdirSync(folder);
  const settings = settingsFor(await startIdp({ accounts: ACCOUNTS }));
  const foyer = await startFoyer(withUpstream(settings));
  const issued = { at: Date.now(), ...(await adasCredentials(foyer, folder)), ...(await otherPeople(foyer)) };

  foyer.configure({ session: { mode: "cookie" } });
  await foyer.restart();
  issued.sealedCookie = (await signedIn(foyer, "bob@example.com")).cookies().get(COOKIE);
  const { publicUrl, secret, providers } = settings;
  const storeless = await startFoyer({ publicUrl, secret, providers, ...NO_STORE });
  issued.storelessCookie = (await signedIn(storeless, "carol@example.com")).cookies().get(COOKIE);
  issued.auditRows = (await foyer.audit()).length;

  // Small pages make a small file. `foyer backup` would mark the copy as a restore.
  await sql`pragma store.page_size = 512`.execute(foyer.core.store.db);
  await sql`vacuum into ${join(folder, "foyer.db")}`.execute(foyer.core.store.db);
  const write = (name, value) => writeFileSync(join(folder, name), `${JSON.stringify(value, null, 2)}\n`);
  write("issued.json", issued);
  write("migrations.json", await migrationStatements());
  writeFileSync(join(folder, "settings.yaml"), HEADING + stringify(settings));
  await Promise.all([foyer.stop(), storeless.stop()]);
}
