// Checks that an approval admits the email address that the admin was shown, and no earlier one.
import { expect, test } from "vitest";
import { setAccessEnd } from "../../src/accounts/manage.ts";
import { askForAccess } from "../../src/accounts/requests/ask.ts";
import { approveRequest } from "../../src/accounts/requests/decide.ts";
import { OPERATOR } from "../../src/audit/events.ts";
import { attempt } from "../accounts/support.ts";
import { ADA } from "../console/support.ts";
import { addPasskey, errorOf, rowsOf, startSite, userOf } from "../factors/setup.ts";
import { HOUR } from "../support/foyer.ts";
import { ceremony } from "../support/passkeys.ts";

test("approving a new email address does not let a passkey in under the earlier one", async () => {
  const foyer = await startSite({ accessRequests: true });
  const ada = await foyer.signIn(ADA);
  const passkey = await addPasskey(foyer, ada);
  const { id: userId } = await userOf(ada);
  await setAccessEnd(foyer.core, OPERATOR, userId, foyer.clock() + HOUR, { force: true });
  foyer.clock.advance(HOUR);
  const email = "ada@alumni.example.org";
  const [{ provider, issuer, subject }] = await rowsOf(foyer, "identities");
  expect(await attempt(foyer, email, { subject })).toBe("access_ended");
  const identity = { provider, issuer, subject, traits: {}, ownsEmail: true };
  await askForAccess(foyer.core, {}, { email, identity }, { reason: "For my payslips" });
  // While the request waits, she is admitted once more under the earlier email address.
  await setAccessEnd(foyer.core, OPERATOR, userId, foyer.clock() + HOUR, { force: true });
  await foyer.signIn(ADA);
  foyer.clock.advance(HOUR);
  const [{ id }] = await rowsOf(foyer, "access_requests");
  await approveRequest(foyer.core, OPERATOR, id, { roles: [], groups: [], until: null });

  const agent = foyer.agent();
  expect(errorOf(await ceremony(agent, "/passkey", passkey.get))).toBe("403 not_allowed");
  await foyer.signIn(email, { subject });
  await ceremony(agent, "/passkey", passkey.get);
  expect((await userOf(agent)).email).toBe(email);
});
