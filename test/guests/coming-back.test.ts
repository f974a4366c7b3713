// Checks that letting an account back in gives its passkeys nothing that its provider does not vouch for.
import { expect, test } from "vitest";
import { setAccessEnd } from "../../src/accounts/manage.ts";
import { askForAccess } from "../../src/accounts/requests/ask.ts";
import { approveRequest } from "../../src/accounts/requests/decide.ts";
import { OPERATOR } from "../../src/audit/events.ts";
import { attempt, operatorOf, threeProviders } from "../accounts/support.ts";
import { ADA, ROOT, startConsole } from "../console/support.ts";
import { addPasskey, errorOf, rowsOf, startSite, userOf } from "../factors/setup.ts";
import { HOUR } from "../support/foyer.ts";
import { ceremony } from "../support/passkeys.ts";

/** Someone with a passkey, whom the group `staff` admitted, and whose access has ended. */
async function ended() {
  const foyer = await startSite({ allow: { groups: ["staff"], invited: true }, accessRequests: true });
  const ada = await foyer.signIn(ADA, { groups: ["staff", "ops"] });
  const passkey = await addPasskey(foyer, ada);
  const { id } = await userOf(ada);
  await setAccessEnd(foyer.core, OPERATOR, id, foyer.clock() + HOUR, { force: true });
  foyer.clock.advance(HOUR);
  return { foyer, passkey, id };
}

test.each([
  [[], "403 not_allowed"],
  [["staff"], "401 reverify_required"],
  [["staff", "ops"], "200 undefined"],
])("an extension revives no claims that the provider has taken back: %j", async (groups, outcome) => {
  const { foyer, passkey, id } = await ended();
  expect(await attempt(foyer, ADA, { groups })).toBe("access_ended");
  await setAccessEnd(foyer.core, OPERATOR, id, null);
  const agent = foyer.agent();
  expect(errorOf(await ceremony(agent, "/passkey", passkey.get))).toBe(outcome);
  await foyer.signIn(ADA, { groups: ["staff"] });
  await ceremony(agent, "/passkey", passkey.get);
  expect((await userOf(agent)).groups).toEqual(["staff"]);
});

test.each([
  [["staff"], "not_allowed"],
  [[], "ok"],
])("approving an ended account outlasts the allowlist only where that refused it: %j", async (groups, outcome) => {
  const { foyer } = await ended();
  await attempt(foyer, ADA, { groups });
  const [{ provider, issuer, subject }] = await rowsOf(foyer, "identities");
  const identity = { provider, issuer, subject, traits: {}, ownsEmail: true };
  await askForAccess(foyer.core, {}, { email: ADA, identity }, { reason: "A new contract" });
  const [{ id }] = await rowsOf(foyer, "access_requests");
  await approveRequest(foyer.core, OPERATOR, id, { roles: [], groups: [], until: null });
  expect(await attempt(foyer, ADA, { groups })).toBe("ok");
  expect(await attempt(foyer, ADA, { groups: [] })).toBe(outcome);
});

test("claims that wait for a new sign-in take the reason for which it is refused", async () => {
  const { foyer, passkey, id } = await ended();
  await attempt(foyer, ADA, { groups: ["staff"] });
  await setAccessEnd(foyer.core, OPERATOR, id, null);
  foyer.reconfigure({ allow: { invited: true } });
  await attempt(foyer, ADA, { groups: ["staff", "ops"] });
  expect(errorOf(await ceremony(foyer.agent(), "/passkey", passkey.get))).toBe("403 not_allowed");
});

test("erasing someone whose other groups would admit them is refused", async () => {
  const { foyer } = await ended();
  await attempt(foyer, ADA, { groups: ["staff"] });
  await operatorOf(foyer).disable(ADA);
  expect(await operatorOf(foyer).erase(ADA)).toBe("erasure_would_admit");
});

test("the console lets in no account whose provider is not trusted for its email address", async () => {
  const { staff, partner } = await threeProviders();
  const foyer = await startConsole({ providers: [staff, partner] });
  await foyer.signIn(ADA, { provider: "partner" });
  const id = await foyer.idOf(ADA);
  foyer.reconfigure({ allow: { emails: [ROOT], invited: true, from: { staff: { domains: ["example.com"] } } } });
  for (const answer of [
    await foyer.submit("/admin/invite", { user: id }),
    await foyer.root.get(`/_foyer/admin/invite?user=${id}`),
  ]) {
    expect([answer.status, answer.text]).toEqual([400, expect.stringContaining("is not trusted for")]);
  }
  expect((await rowsOf(foyer, "users")).map(({ invited }) => invited)).toEqual([0, 0]);
});
