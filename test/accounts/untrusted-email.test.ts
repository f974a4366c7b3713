// Checks that an email address gains nothing from an admin or an operator where its provider does not count for it.
import { expect, test } from "vitest";
import { ADA, ROOT, startConsole } from "../console/support.ts";
import { rowsOf, userOf } from "../factors/setup.ts";
import { threeProviders } from "./support.ts";

const OWNER = "owner@example.net";

/** A group admits someone for whom `partner` states an email address that it is not trusted for. */
async function start() {
  const { staff, partner } = await threeProviders();
  const allow = { emails: [ROOT], groups: ["helpers"], from: { partner: { domains: ["example.org"] } } };
  const foyer = await startConsole({ providers: [staff, partner], allow, accessRequests: true });
  return { foyer, helper: await foyer.signIn(OWNER, { provider: "partner", groups: ["helpers"] }) };
}

test("nobody asks for an app under an email address that their provider is not trusted for", async () => {
  const { foyer, helper } = await start();
  const answer = await foyer.submit("/request-access/app", { reason: "I own it" }, helper);
  expect([answer.status, answer.text]).toEqual([403, expect.stringContaining("is not trusted for")]);
  expect(await rowsOf(foyer, "access_requests")).toEqual([]);
});

test("a grant to an email address reaches no account whose provider is not trusted for it", async () => {
  const { foyer, helper } = await start();
  const { id } = await userOf(helper);
  const grant = (who) => foyer.command("users", "grant", who, "--roles", "editor");
  const granted = async () => (await rowsOf(foyer, "users")).find((user) => user.id === id).roles;
  expect((await grant(OWNER)).stderr).toMatch(new RegExp(`not trusted for ${OWNER}.*${id}`, "s"));
  expect(await granted()).toBe("[]");
  await grant(id);
  expect(await granted()).toBe('["editor"]');
});

test.each([
  ["a personal account", ADA, undefined, {}, 400],
  ["one that hostedDomains shuts out", ADA, undefined, { hostedDomains: ["example.com"] }, 400],
  ["one under a domain that only allow names", "ada@example.net", undefined, {}, 400],
  ["a managed account", ADA, "example.com", {}, 201],
  ["a personal account elsewhere", "ada@example.org", undefined, {}, 201],
])(
  "the console lets in no personal account under a listed domain: %s",
  async (_, email, hostedDomain, more, status) => {
    const { staff, partner } = await threeProviders();
    const google = { ...partner, id: "google", type: "google" };
    const foyer = await startConsole({
      providers: [staff, google],
      allow: { emails: [ROOT, email] },
      roles: { admin: { emails: [ROOT], permissions: ["foyer:admin"] }, editor: { domains: ["example.com"] } },
    });
    const { id, roles } = await userOf(await foyer.signIn(email, { provider: "google", traits: { hostedDomain } }));
    expect(roles).toEqual(hostedDomain ? ["editor"] : []);
    foyer.reconfigure({
      providers: [staff, { ...google, ...more }],
      allow: { emails: [ROOT], domains: ["example.net"], invited: true },
    });
    const answer = await foyer.submit("/admin/invite", { user: id });
    expect([answer.status, answer.text.includes("that an organisation manages")]).toEqual([status, status === 400]);
    expect((await rowsOf(foyer, "users")).find((user) => user.id === id).invited).toBe(status === 400 ? 0 : 1);
  },
);
