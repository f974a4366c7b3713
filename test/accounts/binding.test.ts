// Tests that a change elsewhere in the configuration does not open an invited account to a stranger.
import { expect, test } from "vitest";
import { unbind } from "../../src/accounts/manage.ts";
import { OPERATOR } from "../../src/audit/events.ts";
import { invite } from "../../src/engine/invitations/invite.ts";
import { userOf } from "../factors/setup.ts";
import { startFoyer } from "../support/foyer.ts";
import { attempt, ROOT, threeProviders } from "./support.ts";

const { staff, partner, twin } = await threeProviders();

test("a provider binds an account once, even after another provider of its issuer was used last", async () => {
  const foyer = await startFoyer({ providers: [staff, twin], allow: { invited: true } });
  await invite(foyer.core, OPERATOR, { email: ROOT });
  await foyer.signIn(ROOT, { provider: "staff", subject: "root" });
  const { id } = await userOf(await foyer.signIn(ROOT, { provider: "twin", subject: "root" }));
  foyer.reconfigure({ providers: [{ ...staff, issuer: partner.issuer }, twin] });

  expect(await attempt(foyer, ROOT, { provider: "staff", subject: "stranger" })).toBe("not_allowed");
  expect(await attempt(foyer, ROOT, { provider: "twin", subject: "root" })).toBe("ok");

  expect(await unbind(foyer.core, OPERATOR, id, "staff")).toBeUndefined();
  expect((await userOf(await foyer.signIn(ROOT, { provider: "staff", subject: "moved" }))).id).toBe(id);
});

test("removing a provider's last email address does not make it trusted for every other", async () => {
  const allow = (emails) => ({ invited: true, from: { partner: { emails } } });
  const foyer = await startFoyer({ providers: [staff, partner], allow: allow(["guest@example.org"]) });
  await invite(foyer.core, OPERATOR, { email: ROOT });
  expect(await attempt(foyer, ROOT, { provider: "partner" })).toBe("not_allowed");
  foyer.reconfigure({ allow: allow([]) });

  expect(await attempt(foyer, ROOT, { provider: "partner" })).toBe("not_allowed");
  expect(await attempt(foyer, ROOT, { provider: "staff" })).toBe("ok");
});

test.each([{ domains: ["example.org"] }, {}])(
  "a provider gives nobody another provider's email address (%j)",
  async (own) => {
    const from = { staff: { domains: ["example.com"] }, partner: { ...own, groups: ["helpers"] } };
    const foyer = await startFoyer({ providers: [staff, partner], allow: { from } });
    const helper = { provider: "partner", groups: ["helpers"] };
    expect(await attempt(foyer, ROOT, helper)).toBe("not_allowed");
    expect(await attempt(foyer, "helper@example.net", helper)).toBe("ok");
  },
);

test("a role goes by an email address only from a provider that is trusted for it, or that the role names", async () => {
  const owner = "owner@example.net";
  const foyer = await startFoyer({
    providers: [staff, partner],
    allow: { groups: ["helpers"], from: { partner: { domains: ["example.org"] } } },
    roles: {
      admin: { emails: [owner] },
      editor: { domains: ["example.net"] },
      helper: { groups: ["helpers"] },
      guest: { from: { partner: { emails: [owner] } } },
    },
  });
  const rolesThrough = async (provider) =>
    (await userOf(await foyer.signIn(owner, { provider, groups: ["helpers"] }))).roles;
  expect(await rolesThrough("partner")).toEqual(["helper", "guest"]);
  expect(await rolesThrough("staff")).toEqual(["admin", "editor", "helper"]);
});
