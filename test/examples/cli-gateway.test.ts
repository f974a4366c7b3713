import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/cleanup.ts";
import { runCommand, startProcess } from "../support/command.ts";
import { submit } from "../support/forms.ts";
import { callbackFor, openPicker, signInThrough } from "../support/idp.ts";
import { inRepository, outcome, startExample } from "./example.ts";

const DEVELOPER = "developer@example.com";
const gateway = await startExample("cli-gateway");

test("a browser signs in against the mock, with no credentials", async () => {
  expect((await signInThrough(gateway.agent(), DEVELOPER, "/v1/hello")).json).toEqual({ hello: DEVELOPER });
});

test("the request asks for the chooser and for online access, and hints the domain", async () => {
  const { searchParams } = new URL((await openPicker(gateway.agent())).url);
  expect(Object.fromEntries(searchParams)).toMatchObject({
    prompt: "select_account",
    access_type: "online",
    hd: "example.com",
  });
});

test.each([
  ["stranger@example.org", "403 domain_not_allowed"],
  ["personal@example.com", "403 domain_not_allowed"],
  ["unverified@example.com", "403 email_not_verified"],
])("%s is refused in JSON with %s", async (email, refusal) => {
  const agent = gateway.agent();
  expect(outcome(await agent.get(await callbackFor(agent, email)))).toBe(refusal);
  expect(outcome(await agent.get("/v1/hello"))).toBe("401 unauthenticated");
});

test("a terminal signs in with PKCE, and its token is stored hashed and can be revoked", async () => {
  const env = { HOME: scratchFolder(), BROWSER: "true" };
  const cli = startProcess(process.execPath, [inRepository("examples/cli-gateway/cli.js"), gateway.url], { env });
  const [, url] = await cli.waitFor(/(http:\S+\/oauth\/authorize\S+)\n/);
  expect(new URL(url).searchParams.get("code_challenge_method")).toBe("S256");
  const browser = gateway.agent();
  await submit(browser, await signInThrough(browser, DEVELOPER, url), "Confirm");
  expect([await cli.exit, JSON.parse(cli.stdout)]).toEqual([0, { hello: DEVELOPER }]);

  const token = (await runCommand(["token"], { env })).stdout.trim();
  const call = async () => outcome(await gateway.agent().get("/v1/hello", { authorization: `Bearer ${token}` }));
  const [{ id }] = (await browser.get("/_foyer/api/tokens")).json.tokens;
  expect([gateway.stored().includes(id), gateway.stored().includes(token.slice(3, 40))]).toEqual([true, false]);
  expect(await call()).toBe("200");
  await browser.send("DELETE", `/_foyer/api/tokens/${id}`);
  expect(await call()).toBe("401 invalid_token");
});

test("without the mock's line, three variables configure Google itself", async () => {
  gateway.edit(/ +issuer:.*\n/, "");
  const google = {
    GOOGLE_CLIENT_ID: "1234.apps.googleusercontent.com",
    GOOGLE_CLIENT_SECRET: "secret",
    ALLOWED_DOMAIN: "example.org",
  };
  const { json } = await gateway.foyer(["check", "--json"], { ...google, GOOGLE_ISSUER: undefined });
  expect(json).toMatchObject({
    providers: [{ issuer: "https://accounts.google.com", clientId: google.GOOGLE_CLIENT_ID }],
    allow: { domains: ["example.org"] },
  });
});

test.each(["Authorized redirect URIs", "redirect_uri_mismatch", "invalid_client", "No account chooser"])(
  "the manual explains %s",
  (topic) => expect(readFileSync(inRepository("docs/google.md"), "utf8")).toContain(topic),
);
