import { expect, test } from "vitest";
import { foyerOf } from "../../src/adapters/foyer.ts";
import { OPERATOR } from "../../src/audit/events.ts";
import { createServiceToken } from "../../src/tokens/create.ts";
import { NAVIGATION } from "../support/agent.ts";
import { MINUTE, startFoyer } from "../support/foyer.ts";
import {
  ADA,
  authorization,
  confirmedCode,
  idOf,
  makeToken,
  oauth,
  outcome,
  showFactor,
  startDevice,
  submit,
  using,
} from "./support.ts";

const REFUSED = "401 step_up_required";
const API = { path: "/api/**", via: ["session", "token"] };

test.each([
  ["mfa", { app: { mfa: true }, rules: [API] }],
  ["stepUp", { rules: [API, { path: "/**" }].map((rule) => ({ ...rule, stepUp: "15m" })) }],
])("under %s a token passes only where the rule says so, and only if made with a factor", async (_, settings) => {
  const foyer = await startFoyer(settings);
  const ada = await foyer.signIn(ADA);
  const both = async () => [
    (await makeToken(ada)).token,
    (await oauth(ada, "token", await confirmedCode(ada))).json.access_token,
  ];
  for (const token of await both()) expect(await using(foyer, token, "/api/x")).toBe(REFUSED);

  await showFactor(foyer);
  const service = await createServiceToken(foyer.core.records, OPERATOR, [], { name: "ci" });
  const tokens = [...(await both()), service.token];
  foyer.clock.advance(16 * MINUTE);
  for (const token of tokens) {
    expect([await using(foyer, token, "/api/x"), await using(foyer, token, "/x")]).toEqual(["200", REFUSED]);
  }
  for (const token of await both()) expect(await using(foyer, token, "/api/x")).toBe(REFUSED);
});

test("neither a check nor a ticket gets around an app's mfa", async () => {
  const roles = { issuer: { emails: [ADA], permissions: ["tickets:issue"] } };
  const foyer = await startFoyer({ roles, app: { mfa: true }, rules: [{ path: "/approve", ticket: "require" }] });
  const ada = await foyer.signIn(ADA);
  const attempt = async () => [
    outcome(await ada.send("POST", "/_foyer/api/tickets", { path: "/approve" })),
    (await foyerOf(foyer.engine).checkToken((await makeToken(ada)).token))?.email,
  ];
  expect(await attempt()).toEqual([REFUSED, undefined]);
  await showFactor(foyer);
  expect(await attempt()).toEqual(["201", ADA]);
});

test("a person who has a factor must have just shown it, by whichever way they make a token", async () => {
  const foyer = await startFoyer();
  const ada = await foyer.signIn(ADA);
  const { id } = await makeToken(ada);
  const urls = [authorization().url, (await startDevice(foyer)).verification_uri_complete, "/_foyer/account/tokens"];
  const pages = await Promise.all(urls.map((url) => ada.navigate(url)));
  const seed = { user_id: await idOf(ada), sealed_seed: "", secret_id: "", last_step: 0, created_at: 0 };
  await foyer.core.store.db.insertInto("totp_seeds").values(seed).execute();
  await showFactor(foyer);
  expect(await makeToken(ada)).toHaveProperty("token");

  await foyer.core.store.write(async (tx) => {
    await tx.db
      .updateTable("session_cookies")
      .set({ factor_at: tx.now - 16 * MINUTE })
      .execute();
    tx.changed("*");
  });
  const { json } = await ada.send("POST", "/_foyer/api/tokens", { name: "x" });
  expect(json).toMatchObject({ error: "step_up_required", step_up_url: expect.stringContaining("within=15m") });
  for (const url of urls) expect((await ada.get(url, NAVIGATION)).location).toContain("/_foyer/step-up?next=");
  for (const page of pages) expect((await submit(ada, page, { name: "x" })).status).toBe(401);
  expect((await ada.send("DELETE", `/_foyer/api/tokens/${id}`)).status).toBe(204);
});
