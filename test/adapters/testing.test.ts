import { hash } from "@node-rs/argon2";
import { expect, test } from "vitest";
import { protect } from "../../src/adapters/fetch.ts";
import { engineOf } from "../../src/adapters/foyer.ts";
import { signInAs, startMockIdp } from "../../src/adapters/testing.ts";
import { later } from "../support/cleanup.ts";
import { startLibrary } from "./start.ts";

const client = { id: "idp", clientId: "foyer", clientSecret: "secret" };
const passwords = { users: [{ username: "Ada", email: "ada@example.com", hash: await hash("a long password") }] };

/** Who the app is told has posted with the session's headers, or why Foyer refused. */
async function postAs(foyer, { headers }, path = "/") {
  const app = protect(foyer, (_, principal) => Response.json({ user: principal.email }));
  const { user, error } = await (await app(new Request(`http://localhost${path}`, { method: "POST", headers }))).json();
  return user ?? error;
}

test.each([
  ["OpenID Connect", {}],
  ["Google", { providers: [{ ...client, type: "google" }] }],
  ["Entra", { providers: [{ ...client, type: "entra", tenants: ["11111111-2222-3333-4444-555555555555"] }] }],
  ["GitHub", { providers: [{ ...client, type: "github" }] }],
  ["the dev provider", { providers: [{ id: "dev", type: "dev" }] }],
  ["passwords alone", { providers: [], allow: {}, passwords }],
  ["no store", { store: "none", session: { mode: "cookie" } }],
])("signInAs makes a session that works with %s", async (_, settings) => {
  const { foyer } = await startLibrary({ ...settings, app: { csrf: "token" } });
  expect(await postAs(foyer, await signInAs(foyer, "Ada@example.com"))).toBe("ada@example.com");
});

test("the same address is the same person, with the roles that the configuration gives", async () => {
  const { foyer } = await startLibrary();
  const first = await signInAs(foyer, "ada@example.com");
  const second = await signInAs(foyer, "ada@example.com", { name: "Ada", groups: ["writers"] });
  expect(second.principal).toMatchObject({ id: first.principal.id, name: "Ada", roles: ["editor"] });
});

test("a session can be for another app, by a user name, and with a second factor", async () => {
  const rules = [{ path: "/danger", stepUp: "5m" }];
  const apps = [{ name: "app" }, { name: "wiki", url: "https://wiki.example.com", rules }];
  const { foyer } = await startLibrary({ apps, passwords });
  const plain = await signInAs(foyer, "ada", { app: "wiki" });
  expect(plain.cookie).toMatchObject({ name: "__Host-foyer_session", url: "https://wiki.example.com" });
  expect([await postAs(foyer, plain), await postAs(foyer, plain, "/danger")]).toEqual([
    "ada@example.com",
    "step_up_required",
  ]);
  const fresh = await signInAs(foyer, "ada", { app: "wiki", secondFactor: true });
  expect(await postAs(foyer, fresh, "/danger")).toBe("ada@example.com");
});

test("with passkeys alone, an invited account signs in", async () => {
  const { foyer } = await startLibrary({
    publicUrl: "https://example.com",
    providers: [],
    passkeys: true,
    allow: { invited: true },
  });
  await expect(signInAs(foyer, "ada@example.com")).rejects.toThrow("has no account");
  const user = { id: "ada", email: "ada@example.com", invited: 1, groups: "[]", roles: "[]", created_at: 0 };
  await engineOf(foyer).core.store.write((tx) => tx.db.insertInto("users").values(user).execute());
  expect(await postAs(foyer, await signInAs(foyer, "ada@example.com"))).toBe("ada@example.com");
});

test("what cannot be signed in is an error that says why", async () => {
  const { foyer } = await startLibrary();
  await expect(signInAs(foyer, "guest@example.org")).rejects.toMatchObject({ code: "domain_not_allowed" });
  await expect(signInAs(foyer, "ada")).rejects.toThrow("neither an email address");
  await expect(signInAs(foyer, "ada@example.com", { app: "wiki" })).rejects.toThrow("use app");
  await expect(signInAs(foyer, "ada@example.com", { provider: "google" })).rejects.toThrow("use idp");
});

test("the mock provider's entry is a working configuration", async () => {
  const idp = await startMockIdp();
  later(idp.close);
  const { foyer, url } = await startLibrary({ providers: [idp.provider] });
  const answer = await protect(foyer, () => new Response())(new Request(`${url}/_foyer/start/google`));
  expect(answer.headers.get("location")).toContain(idp.issuer);
});
